package actions

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// eventLabel is what the details of an event are sealed under. It is stored.
const eventLabel = "events/details"

// MarkTransferred tells the hooks and the events that a resource is not deleted from one
// user and made for another, but passes between them with its data.
func (tx *Tx) MarkTransferred(resourceID string) { tx.transferred = append(tx.transferred, resourceID) }

// Transferred reports whether MarkTransferred was called for the resource.
func (tx *Tx) Transferred(resourceID string) bool { return slices.Contains(tx.transferred, resourceID) }

// detailsOf says what a change to an account has renamed or removed.
func (tx *Tx) detailsOf(e *edit, resources []backend.ResourceChange) (details api.EventDetails) {
	for _, change := range resources {
		switch {
		case change.Before == nil:
		case change.After == nil && tx.Transferred(change.Before.ID):
			details.TransferredResources = append(details.TransferredResources, eventResource(change.Before))
		case change.After == nil:
			details.DeletedResources = append(details.DeletedResources, eventResource(change.Before))
		case change.After.Name != change.Before.Name:
			details.OldName = change.Before.Name
		}
	}
	if old := e.original; old != nil && e.saved == nil {
		details.DeletedUser = &api.DeletedUser{UID: old.UID, Home: cmp.Or(old.Home, tx.Rules.DefaultHome(old.Name)), Shard: old.Shard}
	} else if Renamed(old, e.saved) {
		details.OldName = old.Name
	}
	return details
}

func eventResource(r *backend.Resource) api.EventResource {
	view := api.EventResource{ID: r.ID, Type: r.Type, Name: r.Name, ParentID: r.ParentID, Shard: r.Shard}
	switch s := r.Settings; {
	case s.Email != nil:
		view.Aliases, view.Maildir = s.Email.Aliases, s.Email.Maildir
	case s.Web != nil:
		view.Folder = s.Web.DocumentRoot
	case s.Domain != nil:
		view.Folder = s.Domain.DocumentRoot
	case s.DAV != nil:
		view.Folder = s.DAV.Homedir
	case s.Database != nil:
		view.DBUser = s.Database.User
	}
	return view
}

func (tx *Tx) sealDetails(details api.EventDetails) (secrets.Sealed, error) {
	if details.OldName == "" && details.DeletedUser == nil && details.DeletedResources == nil && details.TransferredResources == nil {
		return "", nil
	}
	plain, err := json.Marshal(details)
	return tx.pipeline.Keyring.Seal(plain, eventLabel), err
}

// EventDetails opens what a stored event says about the things that its change removed.
func EventDetails(keyring *secrets.Keyring, event backend.Event) (details api.EventDetails, err error) {
	if event.Details == "" {
		return details, nil
	}
	plain, err := keyring.Open(event.Details, eventLabel)
	if err == nil && json.Unmarshal(plain, &details) != nil {
		err = fmt.Errorf("the details of the event %d cannot be read", event.Revision)
	}
	return details, err
}
