package databases

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/reconcile"
	"accountserver/backend"
)

// enqueueChanges goes through all of an account's databases, since their state also
// depends on their site and their owner.
func (s *Service) enqueueChanges(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	had, has, stale := s.managedIn(before), s.managedIn(after), reconcile.Stale{}
	for id, old := range had {
		if r := has[id]; r != nil && r.Shard == old.Shard {
			continue
		}
		// The job releases the row. It may be that the resource only changes hands.
		stale[old.Shard] = append(stale[old.Shard], old.Name)
		if _, err := editRow(ctx, tx, old.Name, old.Shard, func(row *backend.HostedDatabase) {
			if row.ResourceID == id {
				row.WantedDigest = digestKept
			}
		}); err != nil {
			return err
		}
	}
	for id, r := range has {
		wanted := s.wantedState(after, r)
		if old := had[id]; old != nil && old.Shard == r.Shard && s.wantedState(before, old) == wanted {
			continue
		}
		stale[r.Shard] = append(stale[r.Shard], r.Name)
		if _, err := editRow(ctx, tx, r.Name, r.Shard, func(row *backend.HostedDatabase) {
			if bind(row, after, r) {
				row.WantedDigest = wanted.digest()
			}
		}); err != nil {
			return err
		}
	}
	return s.queue.Add(ctx, tx, "", stale)
}

// managedIn returns the resources whose databases are made, by id. account may be nil.
func (s *Service) managedIn(account *backend.Account) map[string]*backend.Resource {
	managed := map[string]*backend.Resource{}
	for i := 0; account != nil && i < len(account.Resources); i++ {
		if r := &account.Resources[i]; s.manages(r) {
			managed[r.ID] = r
		}
	}
	return managed
}

// keepPassword seals a new password for the job, since the database server must hash it itself.
func (s *Service) keepPassword(ctx context.Context, tx *actions.Tx, r *backend.Resource, password string) error {
	if !s.manages(r) {
		return nil
	}
	_, err := editRow(ctx, tx, r.Name, r.Shard, func(row *backend.HostedDatabase) {
		if bind(row, tx.Account, r) {
			row.NewPassword = s.pipeline.Keyring.Seal([]byte(password), secretLabel(r.ID))
			row.ServerHash, row.PasswordChangedAt = "", r.PasswordChangedAt
		}
	})
	return err
}

// move hands a resource's row on to its new shard. Between two servers that needs the
// caller's word that the data is there already.
func (s *Service) move(ctx context.Context, tx *actions.Tx, r *backend.Resource, shard string, dataMoved bool) error {
	if !s.hasServer(r.Shard) && !s.hasServer(shard) {
		return nil
	}
	sameServer := s.shards[r.Shard].Address == s.shards[shard].Address
	switch {
	case sameServer:
	case !dataMoved:
		refusal := accountserver.CodeConflict.Errorf("a move does not carry the data of the database %s: copy it to the new shard's server, then set data_moved and name it in copied_databases", r.Name)
		refusal.Fields = map[string][]string{"data_moved": {"must be true, with each database that moves to another server named in copied_databases"}}
		return refusal
	case !tx.Caller.IsAdmin():
		// The resource gets whichever database has its name there.
		tx.At("data_moved").Deny("can be set only by an administrator")
		return tx.Err()
	}
	var from backend.HostedDatabase
	_, err := editRow(ctx, tx, r.Name, r.Shard, func(row *backend.HostedDatabase) {
		if row.ResourceID != r.ID {
			return
		}
		from = *row
		if release(row); sameServer {
			row.Made, row.AccountUser = false, ""
		}
	})
	if err != nil || !s.hasServer(shard) {
		return err
	}
	to, err := loadRow(ctx, tx, r.Name, shard)
	if err != nil {
		return err
	}
	if to.Purging || sameServer && !holdsNothing(to) {
		return actions.ConflictAt("shard", "the shard %s still has an earlier database %s: move once that is purged", shard, r.Name)
	}
	if sameServer {
		to.Made, to.AccountUser, to.AccountHost, to.ServerDigest = from.Made, from.AccountUser, from.AccountHost, from.ServerDigest
	} else {
		to.Made = true
	}
	to.ResourceID, to.NewPassword, to.ServerHash, to.PasswordChangedAt = r.ID, from.NewPassword, from.ServerHash, from.PasswordChangedAt
	to.OwnerID = tx.Account.ID
	return tx.HostedDatabases().Put(ctx, to)
}
