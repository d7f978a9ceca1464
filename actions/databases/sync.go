package databases

import (
	"context"
	"errors"

	"accountserver/actions"
	"accountserver/actions/reconcile"
	"accountserver/backend"
)

// sync fails only if the server cannot be reached. A refusal goes to the row of its
// database, and the reconciler tries that again.
func (s *Service) sync(ctx context.Context, shard string, names []string) (outage error) {
	if !s.hasServer(shard) {
		return nil
	}
	server := s.shards[shard].Server
	down := server.Ping(ctx)
	for _, name := range names {
		t := &task{Service: s, server: server, name: name, shard: shard}
		err := t.run(ctx, down)
		if err != nil && !errors.Is(err, ErrUnreachable) {
			return err
		}
		if err != nil && down == nil {
			// It may be only this database that is busy, and the next one may be a lock-out.
			outage, down = err, server.Ping(ctx)
		}
	}
	return errors.Join(outage, down)
}

// task is the work on one database.
type task struct {
	*Service
	server      Server
	name, shard string
	// row is as it was last stored.
	row *backend.HostedDatabase
}

// note changes the row as it now is, since calls change it too.
func (t *task) note(ctx context.Context, change func(*backend.HostedDatabase)) error {
	return t.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) (err error) {
		t.row, err = editRow(ctx, tx, t.name, t.shard, change)
		return err
	})
}

// run stores how it went. With down set, it stores that, and asks the server nothing.
func (t *task) run(ctx context.Context, down error) (err error) {
	lock := t.working[t.shards[t.shard].Address]
	lock.Lock()
	defer lock.Unlock()
	if down != nil {
		// A long outage must not cost a transaction for each name at each retry.
		row, err := loadRow(ctx, t.pipeline.Read(), t.name, t.shard)
		if err != nil || row.LastError == ErrUnreachable.Error() && row.TriedDigest == row.WantedDigest {
			return err
		}
	}
	var wanted *state
	// One transaction reads the resource and the row, so that they are of the same moment.
	err = t.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) (err error) {
		t.row, wanted, err = t.refresh(ctx, tx, t.name, t.shard)
		return err
	})
	if err != nil || holdsNothing(t.row) {
		return err
	}
	tried, serverDigest := t.row.WantedDigest, ""
	switch {
	case down != nil:
		err = down
	case wanted == nil:
		err = t.remove(ctx)
	default:
		serverDigest, err = t.apply(ctx, *wanted)
	}
	lastError := ""
	if refusal, ok := errors.AsType[*RefusedError](err); ok {
		t.pipeline.Log.Warn("a database was not set up", "name", t.name, "shard", t.shard, "error", refusal.Summary, "detail", refusal.Detail)
		lastError, err = refusal.Summary, nil
	} else if errors.Is(err, ErrUnreachable) {
		lastError = ErrUnreachable.Error()
	} else if errors.Is(err, errSuperseded) {
		return nil
	} else if err != nil {
		return err
	}
	if noteErr := t.note(ctx, func(row *backend.HostedDatabase) {
		row.TriedDigest, row.LastError, row.ServerDigest = tried, lastError, serverDigest
	}); noteErr != nil {
		return noteErr
	}
	return err
}

// remove drops the account of a row that has no resource, and its data if that is to be purged.
func (t *task) remove(ctx context.Context) error {
	purging := t.row.Purging
	if err := t.dropAccount(ctx); err != nil || !purging || !t.row.Made {
		return err
	}
	if err := t.checkNotInUse(ctx); err != nil {
		return err
	}
	if err := t.server.DropDatabase(ctx, t.name); err != nil {
		return err
	}
	return t.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		if _, err := tx.HostedDatabases().Delete(ctx, backend.HostedDatabaseFilter{ID: &t.row.ID}); err != nil {
			return err
		}
		// A resource may have waited for the name.
		return t.queue.Add(ctx, tx, "", reconcile.Stale{t.shard: {t.name}})
	})
}

// checkNotInUse saves the data of a resource that has moved between two shards which
// reach one server by different addresses.
func (t *task) checkNotInUse(ctx context.Context) error {
	rows, err := t.rowsNamed(ctx, t.pipeline.Read(), t.name)
	if err != nil {
		return err
	}
	for _, other := range rows {
		if other.ResourceID == "" {
			continue
		}
		if other.AccountUser == "" {
			return &RefusedError{Summary: "the database is not purged before its copy on the shard " + other.Shard + " is set up"}
		}
		if hosts, err := t.server.HostsOf(ctx, other.AccountUser); err != nil {
			return err
		} else if len(hosts) > 0 {
			return &RefusedError{Summary: "the database is not purged, since the shard " + other.Shard + " seems to use the same server"}
		}
	}
	return nil
}

func (t *task) dropAccount(ctx context.Context) error {
	if t.row.AccountUser == "" {
		return nil
	}
	if err := t.server.DropAccount(ctx, accountOf(t.row)); err != nil {
		return err
	}
	return t.note(ctx, func(row *backend.HostedDatabase) { row.AccountUser, row.AccountHost = "", "" })
}
