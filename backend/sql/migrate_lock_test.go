//go:build !short

package sql

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jmoiron/sqlx"

	"accountserver/integrationtest/servers"
)

func openMigrationDB(t *testing.T, options MySQLOptions) *sqlx.DB {
	hosts, err := openHosts(t.Context(), options)
	check(t, err)
	db := openForMigration(hosts)
	t.Cleanup(func() { db.Close() })
	return db
}

// wantOneAtATime runs a slow step under the lock from each database at once.
func wantOneAtATime(t *testing.T, step string, databases ...*sqlx.DB) {
	var inside atomic.Int32
	var migrations sync.WaitGroup
	for _, db := range databases {
		migrations.Go(func() {
			err := withMigrationLock(t.Context(), db, func(ctx context.Context) error {
				defer inside.Add(-1)
				if inside.Add(1) > 1 {
					return errors.New("two hold the lock")
				}
				_, err := db.ExecContext(ctx, step)
				return err
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	migrations.Wait()
}

func TestMariaDBMigrationOutlastsAShortWaitTimeout(t *testing.T) {
	t.Parallel()
	options := MySQLOptions{DSN: servers.StartMariaDB(t, "--wait-timeout=1").NewDatabase(t)}
	wantOneAtATime(t, "DO SLEEP(3)", openMigrationDB(t, options), openMigrationDB(t, options))
	check(t, mysqlAt(t, options).must(t).Update(t.Context(), increment))
}

func TestMariaDBMigrationTakesOverAnAbandonedLock(t *testing.T) {
	t.Parallel()
	options := MySQLOptions{DSN: servers.MariaDBDSN(t)}
	dead := migrationLock{db: openMigrationDB(t, options), holder: 7}
	check(t, dead.acquire(t.Context()))
	check(t, mysqlAt(t, options).must(t).Update(t.Context(), increment))
	if err := dead.keepRenewing(t.Context()); !errors.Is(err, errLockLost) {
		t.Errorf("its old holder got %v", err)
	}
}
