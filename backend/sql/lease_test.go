package sql

import (
	"context"
	"errors"
	"testing"
	"time"

	"accountserver/backend"
)

func takeLease(t *testing.T, store *Store, term int64, holder string) *backend.Tenure {
	t.Helper()
	check(t, store.ChangeLease(t.Context(), func(lease *backend.Lease) { lease.Term, lease.Holder = term, holder }))
	tenure := &backend.Tenure{Term: term, Holder: holder}
	store.SetTenure(tenure)
	return tenure
}

func TestOnlyTheHolderOfTheLeaseWrites(t *testing.T) {
	open := newSQLite(t)
	first, second := open.must(t), open.must(t)
	renewals := 0
	takeLease(t, first, 1, "a").Renewed = func(time.Time) { renewals++ }
	before, err := second.Lease(t.Context())
	check(t, err)
	check(t, first.Renew(t.Context()))
	if after, err := second.Lease(t.Context()); err != nil || after == before {
		t.Errorf("a renewal left the lease at %+v (%v)", after, err)
	}
	check(t, first.Update(t.Context(), increment))

	takeLease(t, second, 2, "b")
	for _, err := range []error{first.Update(t.Context(), increment), first.Renew(t.Context())} {
		if !errors.Is(err, backend.ErrNotLeader) {
			t.Errorf("the deposed leader got %v", err)
		}
	}
	check(t, second.Update(t.Context(), increment))
	wantIncrements(t, first, 2)
	if renewals != 2 {
		t.Errorf("%d renewals were reported, want 2", renewals)
	}
}

func TestAWriteToADatabaseThatWentBackBeginsAnEpoch(t *testing.T) {
	open := newSQLite(t)
	store, operator := open.must(t), open.must(t)
	next := func() (revision backend.Revision) {
		check(t, store.Update(t.Context(), func(_ context.Context, tx backend.Tx) error { revision = tx.NextRevision(); return nil }))
		return revision
	}
	restore := func(to backend.Revision) {
		_, err := operator.writer.db.Exec("UPDATE counters SET epoch = ?, revision = ?", to.Epoch, to.Number)
		check(t, err)
	}
	backup := next()
	if later := next(); !later.Covers(backup) || store.History().Losses != 0 {
		t.Fatalf("%v follows %v, after %d losses", later, backup, store.History().Losses)
	}
	epochs := map[string]bool{backup.Epoch: true}
	// The second time, the backup is from the epoch before the present one.
	for losses := 1; losses <= 2; losses++ {
		restore(backup)
		after := next()
		if epochs[after.Epoch] || store.History().Losses != losses {
			t.Fatalf("%v follows the restore of %v, after %d losses", after, backup, store.History().Losses)
		}
		epochs[after.Epoch] = true
	}
}

func TestALeadersLastWriteMayShareTheCommitThatGivesUpTheLease(t *testing.T) {
	store := newSQLite(t).must(t)
	takeLease(t, store, 1, "a")
	release := &write{changeLease: func(lease *backend.Lease) { lease.Holder = "" }, done: make(chan struct{})}
	before, after := &write{change: increment, done: make(chan struct{})}, &write{change: increment, done: make(chan struct{})}
	// The writer's own goroutine is idle.
	store.writer.runBatch([]*write{before, release, after})
	if before.err != nil || release.err != nil || !errors.Is(after.err, backend.ErrNotLeader) {
		t.Errorf("got %v before the release, %v for it and %v after it", before.err, release.err, after.err)
	}
	wantIncrements(t, store, 1)
}
