package sql

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"

	"accountserver/backend"
	"accountserver/backend/conformance"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { servers.Main(m) }

// opener opens one more store on a database.
type opener func() (*Store, error)

func (open opener) must(t *testing.T) *Store {
	t.Helper()
	store, err := open()
	check(t, err)
	t.Cleanup(func() { check(t, store.Close()) })
	return store
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func execute(t *testing.T, store *Store, statement string) {
	t.Helper()
	check(t, store.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		_, err := tx.(*transaction).conn.exec(ctx, statement)
		return err
	}))
}

// increment adds a mark to a setting by reading it and writing it back.
func increment(ctx context.Context, tx backend.Tx) error {
	marks, err := tx.Settings().Get(ctx, backend.SettingFilter{Name: new("marks")})
	if errors.Is(err, backend.ErrNotFound) {
		marks = &backend.Setting{Name: "marks"}
	} else if err != nil {
		return err
	}
	marks.Value += "x"
	tx.NextRevision()
	return tx.Settings().Put(ctx, marks)
}

func wantIncrements(t *testing.T, store *Store, want int) {
	t.Helper()
	marks, err := store.Read().Settings().Get(t.Context(), backend.SettingFilter{Name: new("marks")})
	check(t, err)
	revision, err := store.Read().Revision(t.Context())
	check(t, err)
	if len(marks.Value) != want || revision.Number != int64(want) {
		t.Errorf("%d marks at revision %d, want %d", len(marks.Value), revision.Number, want)
	}
}

// testDialect runs what must hold on both databases.
func testDialect(t *testing.T, newDatabase func(*testing.T) opener) {
	t.Run("Conformance", func(t *testing.T) {
		conformance.Run(t, func(t *testing.T) backend.Store { return newDatabase(t).must(t) })
	})
	t.Run("TwoStores", func(t *testing.T) { testTwoStores(t, newDatabase(t)) })
	t.Run("FaultyStatement", func(t *testing.T) { testFaultyStatement(t, newDatabase(t).must(t)) })
	t.Run("Closed", func(t *testing.T) { testClosed(t, newDatabase(t).must(t)) })
}

// testTwoStores opens both at once on a new database, and writes through both.
func testTwoStores(t *testing.T, open opener) {
	var (
		stores  [2]*Store
		errs    [2]error
		running sync.WaitGroup
	)
	for i := range stores {
		running.Go(func() { stores[i], errs[i] = open() })
	}
	running.Wait()
	for i, store := range stores {
		check(t, errs[i])
		defer store.Close()
	}
	for i := range 8 {
		running.Go(func() {
			for range 5 {
				if err := stores[i%2].Update(t.Context(), increment); err != nil {
					t.Error(err)
				}
			}
		})
	}
	running.Wait()
	for _, store := range stores {
		wantIncrements(t, store, 40)
	}
}

// testFaultyStatement checks that a write which breaks its batch fails alone.
func testFaultyStatement(t *testing.T, store *Store) {
	var running sync.WaitGroup
	for i := range 20 {
		faulty := i%4 == 1
		running.Go(func() {
			err := store.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
				err := increment(ctx, tx)
				if err == nil && faulty {
					_, err = tx.(*transaction).conn.exec(ctx, "UPDATE counters SET revision = NULL")
				}
				return err
			})
			if (err != nil) != faulty || errors.Is(err, backend.ErrUnavailable) {
				t.Errorf("write %d: %v", i, err)
			}
		})
	}
	running.Wait()
	wantIncrements(t, store, 15)
}

func testClosed(t *testing.T, store *Store) {
	check(t, store.Close())
	wantUnavailable(t, store)
}

func wantUnavailable(t *testing.T, store *Store) {
	t.Helper()
	_, read := store.Read().Accounts().ByName(t.Context(), "ida")
	for what, err := range map[string]error{"read": read, "write": store.Update(t.Context(), increment), "ping": store.Ping(t.Context())} {
		if !errors.Is(err, backend.ErrUnavailable) {
			t.Errorf("%s: got %v, want ErrUnavailable", what, err)
		}
	}
}

const newerSchema = "INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)"

func wantRefusal(t *testing.T, open opener, reason string) {
	t.Helper()
	store, err := open()
	if err == nil {
		store.Close()
	}
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("got %v, want an error with %q", err, reason)
	}
}
