//go:build !short

package sql

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"accountserver/backend"
	"accountserver/integrationtest/servers"
)

func TestGalera(t *testing.T) {
	t.Parallel()
	galera := servers.StartGalera(t, "")
	dsn := galera[0].NewDatabase(t)
	on := func(nodes ...int) MySQLOptions {
		options := MySQLOptions{DSN: dsn}
		for _, i := range nodes {
			options.Hosts = append(options.Hosts, fmt.Sprint("127.0.0.1:", galera[i].Port))
		}
		return options
	}
	for i := range galera {
		eventuallyHolds(t, openMigrationDB(t, on(i)).Ping)
	}
	wantOneAtATime(t, "DO SLEEP(0.5)", openMigrationDB(t, on(0)), openMigrationDB(t, on(1)), openMigrationDB(t, on(2)))
	first, second := mysqlAt(t, on(0)).must(t), mysqlAt(t, on(1)).must(t)

	// A read on another node sees a write at once.
	for i := range 30 {
		check(t, first.Update(t.Context(), increment))
		wantIncrements(t, second, i+1)
	}

	// Writers on two nodes conflict, and run again.
	var writers sync.WaitGroup
	for _, store := range []*Store{first, second} {
		writers.Go(func() {
			for range 20 {
				err := store.Update(t.Context(), increment)
				for errors.Is(err, backend.ErrStale) {
					err = store.Update(t.Context(), increment)
				}
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	wantIncrements(t, first, 70)

	// The write lock does not stop a claim on another node. The leader's commit fails instead.
	takeLease(t, first, 1, "a")
	var claim sync.Once
	err := first.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		claim.Do(func() { takeLease(t, second, 2, "b") })
		return increment(ctx, tx)
	})
	if !errors.Is(err, backend.ErrNotLeader) {
		t.Errorf("a leader that was deposed in its transaction got %v", err)
	}
	wantIncrements(t, second, 70)

	// It fails too if a ping, and no statement, is told of the rollback.
	options := on(0)
	options.WriterIdleLimit = time.Minute
	pinging := mysqlAt(t, options).must(t)
	takeLease(t, pinging, 3, "a")
	var slowClaim sync.Once
	err = pinging.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		slowClaim.Do(func() {
			takeLease(t, second, 4, "b")
			time.Sleep(3 * pingInterval)
		})
		return increment(ctx, tx)
	})
	if !errors.Is(err, backend.ErrNotLeader) {
		t.Errorf("a leader that was deposed between two statements got %v", err)
	}
	wantIncrements(t, second, 70)

	// A step within the write fails, so that nothing outside the database follows it.
	takeLease(t, pinging, 5, "a")
	var stepClaim sync.Once
	err = pinging.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		err := tx.Try(ctx, func() error {
			stepClaim.Do(func() {
				takeLease(t, second, 6, "b")
				// This read waits until the leader's node has applied the claim.
				wantIncrements(t, first, 70)
			})
			return nil
		})
		if err == nil {
			t.Error("a step of a deposed leader succeeded")
		}
		return err
	})
	if !errors.Is(err, backend.ErrNotLeader) {
		t.Errorf("a leader that was deposed in a step got %v", err)
	}

	// A node in the minority answers pings, and is left all the same.
	moving := mysqlAt(t, on(2, 0)).must(t)
	wantIncrements(t, moving, 70)
	galera[2].Isolate(t, true)
	check(t, openMigrationDB(t, on(2)).Ping())
	eventuallyHolds(t, func() error { return moving.Renew(t.Context()) })
	check(t, moving.Update(t.Context(), increment))
	wantIncrements(t, mysqlAt(t, on(2, 1)).must(t), 71)
}
