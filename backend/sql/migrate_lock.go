package sql

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/jmoiron/sqlx"
)

const (
	// migrationLockTable is made before any migration, and only in MySQL.
	migrationLockTable = "migration_lock"
	lockPollInterval   = 250 * time.Millisecond
	// lockPolls is how many polls in a row must find a lock unrenewed before it counts
	// as abandoned. Polls are counted rather than seconds, because a change of schema
	// on Galera holds up the renewals and the polls alike.
	lockPolls   = 40
	maxLockWait = 10 * time.Minute
)

var errLockLost = errors.New("another node took over its migration, after this one had stalled: start again")

// withMigrationLock runs work while no other process does. The lock is a row that
// its holder keeps renewing. GET_LOCK would hold on only one node of a Galera
// cluster, and would go with a connection that the server ends for being idle.
func withMigrationLock(ctx context.Context, db *sqlx.DB, work func(context.Context) error) error {
	lock := migrationLock{db: db, holder: 1 + rand.Int64N(1<<62)}
	if err := lock.acquire(ctx); err != nil {
		return err
	}
	held, stop := context.WithCancelCause(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() { stop(lock.keepRenewing(held)) })
	err := work(held)
	if err != nil && errors.Is(context.Cause(held), errLockLost) {
		err = errLockLost
	}
	stop(nil)
	renewing.Wait()
	ctx, cancel := mysqlDialect.bounded()
	defer cancel()
	// A lock that cannot be released is soon taken for abandoned.
	_, _ = db.ExecContext(ctx, "UPDATE migration_lock SET holder = 0 WHERE id = 1 AND holder = ?", lock.holder)
	return err
}

type migrationLock struct {
	db *sqlx.DB
	// holder stands for this process. The row has 0 while the lock is free.
	holder int64
}

type lockRow struct{ Holder, Renewals int64 }

func (l migrationLock) acquire(ctx context.Context) error {
	for _, statement := range []string{
		"CREATE TABLE IF NOT EXISTS migration_lock (id INT PRIMARY KEY, holder BIGINT NOT NULL, renewals BIGINT NOT NULL) ENGINE=InnoDB",
		"INSERT IGNORE INTO migration_lock VALUES (1, 0, 0)",
	} {
		_, err := l.db.ExecContext(ctx, statement)
		for tries := 0; lostRace(err) && tries < maxReruns; tries++ {
			_, err = l.db.ExecContext(ctx, statement)
		}
		if err != nil {
			return err
		}
	}
	var last lockRow
	for began, unchanged := time.Now(), 0; time.Since(began) < maxLockWait; {
		var row lockRow
		err := l.db.GetContext(ctx, &row, "SELECT holder, renewals FROM migration_lock WHERE id = 1")
		if unchanged++; err != nil || row != last {
			last, unchanged = row, 0
		}
		switch {
		case err == nil && row.Holder == l.holder:
			return nil
		case err == nil && (row.Holder == 0 || unchanged >= lockPolls):
			const take = "UPDATE migration_lock SET holder = ? WHERE id = 1 AND holder = ? AND renewals = ?"
			if _, err = l.db.ExecContext(ctx, take, l.holder, row.Holder, row.Renewals); err == nil {
				continue
			}
		}
		// A causal read gives up while another node's change of schema is being applied.
		const waitTimedOut = 1205
		if err != nil && !lostRace(err) && !hasNumber(err, waitTimedOut) {
			return err
		}
		select {
		case <-time.After(lockPollInterval):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return errors.New("another node has been migrating it for ten minutes")
}

func lostRace(err error) bool { return err != nil && classifyMySQL(err) == failedRace }

// keepRenewing returns when ctx ends, or with errLockLost. It outlasts any other failure.
func (l migrationLock) keepRenewing(ctx context.Context) error {
	for ticks := time.Tick(lockPollInterval); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return nil
		}
		result, err := l.db.ExecContext(ctx, "UPDATE migration_lock SET renewals = renewals + 1 WHERE id = 1 AND holder = ?", l.holder)
		if err != nil {
			continue
		}
		if matched, err := result.RowsAffected(); err == nil && matched == 0 {
			return errLockLost
		}
	}
}
