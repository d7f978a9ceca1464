package resources

import (
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

func (s *Service) prepareRename(ctx context.Context, c *actions.Call, request *api.ResourceRenameRequest) (actions.Change[api.ResourceReply], error) {
	if err := s.LoadDomains(ctx, c); err != nil {
		return nil, err
	}
	wanted := api.NewResource{Type: c.Account.Resource(request.ResourceID).Type, Name: request.Name}
	return func(ctx context.Context, tx *actions.Tx) (api.ResourceReply, error) {
		s.rename(tx, tx.Account.Resource(request.ResourceID), request)
		return s.saved(ctx, tx, request.ResourceID)
	}, s.Prepare(ctx, c, c.Account, []api.NewResource{wanted})
}

// rename leaves the settings as they are, and with them the resource's location.
func (s *Service) rename(tx *actions.Tx, r *backend.Resource, request *api.ResourceRenameRequest) {
	kind, ok := s.kindToHandOut(tx, r)
	if !ok {
		return
	}
	mailbox := r.Settings.Email
	if mailbox == nil && request.KeepAlias != nil && *request.KeepAlias {
		tx.At("keep_alias").Fault("is only for a mailbox: a resource of type %s has no aliases", r.Type)
	}
	oldName, name := r.Name, tx.At("name").Take(kind.Name(tx.Rules, tx.Account, request.Name))
	if name == "" || name == oldName {
		return
	}
	r.Name = name
	if kind.Renamed != nil {
		kind.Renamed(tx.At("name"), r)
	}
	if mailbox == nil {
		return
	}
	mailbox.Aliases = slices.DeleteFunc(mailbox.Aliases, func(alias string) bool { return alias == name })
	if request.KeepAlias == nil || *request.KeepAlias {
		mailbox.Aliases = append(mailbox.Aliases, oldName)
		s.checkAliasCount(tx.Call, tx.At("keep_alias"), tx.Account)
	}
}

// kindToHandOut returns the kind of a resource that is to get a new name or owner. That
// takes what making the resource does.
func (s *Service) kindToHandOut(tx *actions.Tx, r *backend.Resource) (Kind, bool) {
	kind, ok := s.kind(tx.At("resource_id"), r.Type)
	if ok && kind.AdminOnly && !tx.Caller.IsAdmin() {
		tx.At("resource_id").Deny("is of type " + string(r.Type) + ", which only an administrator can rename or transfer")
		return kind, false
	}
	return kind, ok
}

func (s *Service) transfer(ctx context.Context, tx *actions.Tx, request *api.ResourceTransferRequest) (reply api.ResourceReply, err error) {
	giver, root := tx.Account, tx.Account.Resource(request.ResourceID)
	receiver, err := tx.EditOther(ctx, request.Username)
	if err != nil {
		return reply, err
	}
	if receiver == giver {
		return s.saved(ctx, tx, root.ID)
	}
	if parent := giver.Resource(root.ParentID); parent != nil {
		tx.At("resource_id").Fault("belongs to %s, and changes hands only with it", parent.Name)
	}
	var moved []backend.Resource
	for _, r := range family(giver, root.ID) {
		if kind, ok := s.kindToHandOut(tx, r); ok && kind.BoundToOwner {
			tx.At("resource_id").Fault("is of type %s, whose names belong to one user", r.Type)
		}
		tx.MarkTransferred(r.ID)
		moved = append(moved, *r)
	}
	if err := tx.Err(); err != nil {
		return reply, err
	}
	giver.Resources = slices.DeleteFunc(giver.Resources, func(r backend.Resource) bool { return tx.Transferred(r.ID) })
	if err := checkNothingShared(tx, giver, moved); err != nil {
		return reply, err
	}
	// The names must be given up before they can be taken.
	if err := tx.Save(ctx, giver); err != nil {
		return reply, err
	}
	for _, r := range moved {
		receiver.Resources = append(receiver.Resources, withoutGiversAccess(tx, r))
	}
	s.checkAliasCount(tx.Call, tx.At("username"), receiver)
	if err := tx.Save(ctx, receiver); err != nil {
		return reply, err
	}
	return s.view(ctx, tx, receiver, request.ResourceID)
}

// withoutGiversAccess ends what would let the old owner go on reading a resource, or let
// the new one act for the old.
func withoutGiversAccess(tx *actions.Tx, r backend.Resource) backend.Resource {
	if r.PasswordHash != "" {
		r.PasswordHash, r.PasswordChangedAt = "", backend.TimeOf(tx.Now)
	}
	if mailbox := r.Settings.Email; mailbox != nil {
		mailbox.ForwardTo, mailbox.KeepCopy, mailbox.SendAs = nil, false, nil
	}
	return r
}

// checkNothingShared refuses a transfer after which two users would have the same data.
func checkNothingShared(tx *actions.Tx, giver *backend.Account, moved []backend.Resource) error {
	for i := range moved {
		location := actualLocation(tx.Rules, &moved[i])
		for j := range giver.Resources {
			if kept := &giver.Resources[j]; location != (backend.Name{}) && actualLocation(tx.Rules, kept) == location {
				return accountserver.CodeConflict.Errorf("%s shares its %s with %s, which would stay with %s", moved[i].Name, location.Space, kept.Name, giver.Name)
			}
		}
	}
	return nil
}
