package databases

import (
	"context"
	"fmt"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/resources"
	"accountserver/backend"
)

// guard keeps a resource from leaving its database behind, and from coming by the data
// of another, whichever call makes the change.
func (s *Service) guard(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	added := false
	for i := 0; after != nil && i < len(after.Resources); i++ {
		if r := &after.Resources[i]; r.Type == accountserver.ResourceDatabase {
			old := formerState(tx, before, r.ID)
			if err := s.checkChange(ctx, tx, old, r); err != nil {
				return err
			}
			added = added || old == nil
		}
	}
	if added && tx.AsOwner() {
		return s.checkOwnerLimit(ctx, tx, after)
	}
	return nil
}

// checkOwnerLimit counts the databases that are kept of the owner's deleted resources,
// or it could make, fill and delete them without end.
func (s *Service) checkOwnerLimit(ctx context.Context, tx *actions.Tx, owner *backend.Account) error {
	rows, err := tx.HostedDatabases().List(ctx, backend.HostedDatabaseFilter{OwnerID: &owner.ID}, backend.Span{})
	if err != nil {
		return err
	}
	// The copies that moves leave behind are not the owner's doing, so a name counts once.
	kept := map[string]bool{}
	for _, row := range rows {
		if row.Made && !row.Purging && s.hasServer(row.Shard) && owner.ResourceNamed(accountserver.ResourceDatabase, row.Name) == nil {
			kept[row.Name] = true
		}
	}
	if resources.CountOfType(owner, accountserver.ResourceDatabase)+len(kept) > s.ownerLimit {
		tx.At("resources").Deny(fmt.Sprintf("is over the limit: a user may give itself %d of type db (owner_limits), and %d that it had count until an administrator purges them", s.ownerLimit, len(kept)))
	}
	return tx.Err()
}

// formerState returns nil for a new resource. One that changes hands is not in its new
// owner's account, but in that of the call's target.
func formerState(tx *actions.Tx, before *backend.Account, id string) *backend.Resource {
	for _, account := range []*backend.Account{before, tx.Call.Account} {
		if account != nil && account.Resource(id) != nil {
			return account.Resource(id)
		}
	}
	return nil
}

func (s *Service) checkChange(ctx context.Context, tx *actions.Tx, old, r *backend.Resource) error {
	switch {
	case old != nil && old.Name != r.Name && (s.manages(old) || s.manages(r)):
		return accountserver.CodeConflict.Errorf("the database %s cannot be renamed, since its data would stay under the old name: make a new one, and copy the data", old.Name)
	case old == nil || old.Name != r.Name:
		rows, err := s.rowsNamed(ctx, tx, r.Name)
		if err != nil || len(rows) == 0 {
			return err
		}
		return s.errTaken(ctx, tx, r.Name)
	case old.Shard != r.Shard:
		return s.checkMoved(ctx, tx, old, r)
	}
	return nil
}

// checkMoved refuses a change of shard that did not go through move, such as an import's.
func (s *Service) checkMoved(ctx context.Context, tables backend.Tables, old, r *backend.Resource) error {
	rows, err := s.rowsNamed(ctx, tables, r.Name)
	if err != nil {
		return err
	}
	boundOn := func(shard string) bool {
		return slices.ContainsFunc(rows, func(row backend.HostedDatabase) bool { return row.Shard == shard && row.ResourceID == r.ID })
	}
	if boundOn(old.Shard) || s.manages(r) && !boundOn(r.Shard) {
		return accountserver.CodeConflict.Errorf("the database %s can change its shard only by resource/move, since its data does not follow", r.Name)
	}
	return nil
}

// errTaken returns nil if a resource has the name, which the pipeline refuses in its own words.
func (s *Service) errTaken(ctx context.Context, tables backend.Tables, name string) error {
	if owner, err := backend.OrNil(findOwner(ctx, tables, name)); owner != nil || err != nil {
		return err
	}
	return actions.ConflictOver(backend.ResourceName(accountserver.ResourceDatabase, name), "the db name %s is taken: %s", name, textKeptData)
}

// checkAvailable is the guard's check of new names, for resource/check_availability.
func (s *Service) checkAvailable(ctx context.Context, names []string) error {
	for _, name := range names {
		rows, err := s.rowsNamed(ctx, s.pipeline.Read(), name)
		if err == nil && len(rows) > 0 {
			err = s.errTaken(ctx, s.pipeline.Read(), name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
