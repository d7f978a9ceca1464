package sql

import (
	"context"
	"database/sql"
	"errors"
	"testing"
	"time"

	"accountserver/backend"
)

// endless finds one row at once, and then searches for hours.
var endless = "SELECT a.name FROM users a, users b, users c, users d WHERE a.uid + b.uid + c.uid + d.uid = 4000 OR a.uid * b.uid * c.uid + d.uid = 1"

// testScans returns once the scans have been cancelled.
func testScans(t *testing.T, store *Store, running func() bool) {
	populate(t, store)
	ctx, cancel := context.WithCancel(backend.WithScan(t.Context(), true))
	const scans = 20
	ended := make(chan error)
	for range scans {
		go func() { ended <- store.readers.query(ctx, endless, nil, func(*sql.Rows) error { return nil }) }()
	}
	eventuallyHolds(t, func() error {
		if slots := store.readers.scans; len(slots) < cap(slots) || !running() {
			return errors.New("the scans have not begun")
		}
		return nil
	})
	check(t, store.Ping(t.Context()))
	// These are look-ups even in a call that scans.
	_, err := store.Read().Accounts().ByName(ctx, "user2500")
	check(t, err)
	_, err = store.Read().Accounts().Search(ctx, backend.AccountQuery{Email: "user2500@example.org"})
	check(t, err)
	cancel()
	for range scans {
		if err := <-ended; !errors.Is(err, context.Canceled) && !errors.Is(err, backend.ErrUnavailable) {
			t.Errorf("a cancelled scan gave %v", err)
		}
	}
	found, err := store.Read().Audit().List(backend.WithScan(t.Context(), true), backend.AuditFilter{}, backend.Span{Limit: 2, Reverse: true})
	if err != nil || len(found) != 2 || found[0].ID < found[1].ID {
		t.Errorf("a later scan gave %v, %v", found, err)
	}
}

func TestSQLiteScansAreCancelledAndHoldUpNoLookUp(t *testing.T) {
	testScans(t, newSQLite(t).must(t), func() bool { return true })
}

// eventuallyHolds stands in for the harness, which imports this package.
func eventuallyHolds(t *testing.T, condition func() error) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); condition() != nil; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal(condition())
		}
	}
}
