package bench_test

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"accountserver"
	"accountserver/backend"
	"accountserver/backend/sql"
	"accountserver/integrationtest/harness"
)

// storedHash is harness.Password under a scheme that costs nothing to bring in.
const storedHash = "$6$RffSuOMnoU7KiJ7D$lmAz0M5pzdW.T0UatFaFq3qQEitEaVT/loBZlhnXJQZr8pUb7KadE5s26HtloHXm6haNa5UaEs0ub/49mc7Z9/"

// production undoes what the harness makes cheap or talkative for tests.
const production = "pwhash: {}\nlog: {}\nmin_backend_uid: 2000000\n"

func userName(i int) string { return fmt.Sprintf("user%07d", i) }

// startSeeded starts the binary on a SQLite database that holds so many users.
func startSeeded(b *testing.B, users int, config string) *harness.Server {
	if users != storedUsers {
		return startWith(b, config, users, addUser)
	}
	s := harness.Prepare(b, harness.Options{Config: production + config})
	copySeeded(b, s.DataDir)
	s.StartBinary()
	return s
}

// seeded is an archive of a data folder with storedUsers. Its file has no name, and so goes with this process.
var seeded *os.File

// copySeeded makes dir the data folder of a daemon that has indexed storedUsers. Most
// lines need one, so the users are stored only once in a run.
func copySeeded(b *testing.B, dir string) {
	if seeded == nil {
		s := startWith(b, "", storedUsers, addUser)
		harness.AwaitCount(b, s.OpenSQL(), "settings WHERE name = 'mail_addresses_indexed'", 1)
		_, err := s.OpenSQL().Exec("PRAGMA wal_checkpoint(TRUNCATE)")
		harness.Check(b, err)
		s.Stop()
		archive, err := os.CreateTemp("", "seeded")
		harness.Check(b, err)
		harness.Check(b, os.Remove(archive.Name()))
		pack := exec.Command("tar", "-cf", "-", "-C", s.DataDir, ".")
		pack.Stdout, pack.Stderr = archive, os.Stderr
		harness.Check(b, pack.Run())
		seeded = archive
	}
	harness.Check(b, os.MkdirAll(dir, 0o700))
	unpack := exec.Command("tar", "-xf", "-", "-C", dir)
	unpack.Stdin, unpack.Stderr = io.NewSectionReader(seeded, 0, math.MaxInt64), os.Stderr
	harness.Check(b, unpack.Run())
	// Otherwise the kernel would write the copy out while a line is measured.
	syscall.Sync()
}

func startWith(b *testing.B, config string, count int, add adder) *harness.Server {
	s := harness.Prepare(b, harness.Options{Config: production + config})
	harness.Check(b, os.MkdirAll(s.DataDir, 0o700))
	seed(b, filepath.Join(s.DataDir, "accounts.db"), count, add)
	s.StartBinary()
	return s
}

// adder stores the thing with a given number.
type adder func(ctx context.Context, tx backend.Tx, i int) error

// seed makes a database through the store, which is quickest.
func seed(b *testing.B, path string, count int, add adder) {
	store, err := sql.OpenSQLite(b.Context(), path)
	harness.Check(b, err)
	const batch = 10_000
	for first := 0; first < count; first += batch {
		harness.Check(b, store.Update(b.Context(), func(ctx context.Context, tx backend.Tx) error {
			for i := first; i < min(first+batch, count); i++ {
				if err := add(ctx, tx, i); err != nil {
					return err
				}
			}
			return nil
		}))
	}
	// The store has made these users searchable, so the daemon need not while it is measured.
	harness.Check(b, store.Update(b.Context(), func(ctx context.Context, tx backend.Tx) error {
		return tx.Settings().Put(ctx, &backend.Setting{Name: "users_indexed"})
	}))
	harness.Check(b, store.Close())
}

func addUser(ctx context.Context, tx backend.Tx, i int) error {
	return tx.Accounts().Save(ctx, nil, account(i))
}

func account(i int) *backend.Account {
	name, now := userName(i), backend.TimeOf(time.Now())
	return &backend.Account{
		ID: backend.NewID(), Name: name, Version: 1, UID: int64(1000 + i), Status: accountserver.UserActive,
		Email: name + "@contact.example", FirstName: "Mira", LastName: "Voss", Lang: "en",
		CreatedAt: now, AddedAt: now, UpdatedAt: now, PasswordHash: storedHash, PasswordScheme: "sha512-crypt", PasswordChangedAt: now,
		Resources: []backend.Resource{{
			ID: backend.NewID(), Type: accountserver.ResourceEmail, Name: name + "@example.org", Status: accountserver.ResourceActive, CreatedAt: now,
			Settings: accountserver.ResourceSettings{Email: &accountserver.Mailbox{Maildir: "example.org/" + name}},
		}},
	}
}
