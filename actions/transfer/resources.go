package transfer

import (
	"cmp"
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// nest puts children under their parents, as user/create takes them. order says
// which of the given resources each one of the built account will be.
func nest(given []api.PortableResource) (wanted []api.NewResource, order []int) {
	var families [][]int
	roots := map[string]int{}
	for i, r := range given {
		resource := api.NewResource{Type: r.Type, Name: r.Name, Status: r.Status, Shard: r.Shard, Description: r.Description, ResourceChanges: r.ResourceChanges}
		if root, ok := roots[r.ParentID]; ok && r.ParentID != "" {
			wanted[root].Resources, families[root] = append(wanted[root].Resources, resource), append(families[root], i)
			continue
		}
		// A parent that the list lacks is left for the validators to refuse.
		resource.ParentID = r.ParentID
		roots[r.ID] = len(wanted)
		wanted, families = append(wanted, resource), append(families, []int{i})
	}
	return wanted, slices.Concat(families...)
}

// restore gives built resources their own order, ids and past.
func restore(field actions.Field, account *backend.Account, given []api.PortableResource, order []int) {
	built, ids := slices.Clone(account.Resources), map[string]bool{}
	for position, i := range order {
		r, past, field := built[position], &given[i], field.Index(i)
		r.ID, r.ParentID = cmp.Or(field.At("id").Optional(past.ID, validators.ID), r.ID), past.ParentID
		if ids[r.ID] {
			field.At("id").Fault("is that of another resource")
		}
		ids[r.ID] = true
		r.Suspended = r.Suspended && !past.OwnerStatus
		r.CreatedAt = field.At("created_at").Time(past.CreatedAt)
		// It may be a shard that has gone since.
		r.OriginalShard = cmp.Or(field.At("original_shard").Optional(past.OriginalShard, validators.ID), r.OriginalShard)
		restoreResourcePassword(field, &r, past)
		account.Resources[i] = r
	}
}

// checkResourceID refuses an id that the row brings, if a resource has it.
func checkResourceID(ctx context.Context, tx *actions.Tx, id string) error {
	if id == "" {
		return nil
	}
	owner, err := backend.OrNil(tx.Accounts().ByResource(ctx, id))
	if owner != nil {
		return actions.ConflictOver(backend.Name{Space: "id", Value: id}, "the resource id %s is taken", id)
	}
	return err
}

// mergeResources adds the row's resources that the account lacks, and removes
// none. One that it has is changed only by a complete row, since a default in
// any other would undo a setting. Any row can add aliases.
func (b *batch) mergeResources(ctx context.Context, tx *actions.Tx, account *backend.Account, r *row) error {
	storedIDs := map[string]string{}
	for i, wanted := range r.account.Clone().Resources {
		wanted.ParentID = storedIDs[wanted.ParentID]
		at := slices.IndexFunc(account.Resources, func(have backend.Resource) bool { return have.Type == wanted.Type && have.Name == wanted.Name })
		if at < 0 {
			if err := cmp.Or(r.resourceRefusal, checkResourceID(ctx, tx, r.User.Resources[i].ID)); err != nil {
				return err
			}
			storedIDs[wanted.ID] = wanted.ID
			account.Resources = append(account.Resources, wanted)
			continue
		}
		have := &account.Resources[at]
		if storedIDs[wanted.ID] = have.ID; !b.Complete {
			addAliases(have, &wanted)
			continue
		}
		if have.ParentID != wanted.ParentID {
			return accountserver.CodeConflict.Errorf("the stored resource %s has another parent", have.Name)
		}
		if cmp.Or(have.ResumeStatus, have.Status) != wanted.Status {
			have.Status, have.ResumeStatus = wanted.Status, ""
		}
		if !tx.Caller.IsAdmin() {
			keepPaths(&wanted, have)
		}
		have.Suspended, have.Shard, have.Description, have.Settings = wanted.Suspended, wanted.Shard, wanted.Description, wanted.Settings
	}
	return nil
}

func addAliases(stored, wanted *backend.Resource) {
	if to, from := stored.Settings.Email, wanted.Settings.Email; to != nil && from != nil {
		for _, alias := range from.Aliases {
			if !slices.Contains(to.Aliases, alias) {
				to.Aliases = append(to.Aliases, alias)
			}
		}
	}
}

// keepPaths gives wanted the stored settings that only an administrator may
// choose. Anyone else's row has their defaults, which would undo that choice.
func keepPaths(wanted, stored *backend.Resource) {
	switch to, from := wanted.Settings, stored.Settings; {
	case to.Email != nil && from.Email != nil:
		to.Email.Maildir = from.Email.Maildir
	case to.Web != nil && from.Web != nil:
		to.Web.DocumentRoot = from.Web.DocumentRoot
	case to.DAV != nil && from.DAV != nil:
		to.DAV.Homedir = from.DAV.Homedir
	case to.Database != nil && from.Database != nil:
		to.Database.User = from.Database.User
	}
}
