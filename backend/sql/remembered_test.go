package sql

import (
	"context"
	"io/fs"
	"path/filepath"
	"regexp"
	"testing"

	"accountserver/backend"
)

// A remembered read would not hear of what one of these changes.
func TestNoTableChangesUnmentioned(t *testing.T) {
	unmentioned := regexp.MustCompile(`(?i)\b(trigger|cascade|references|create view)\b`)
	files, err := fs.Glob(migrationFiles, "migrations/*/*.sql")
	if len(files) == 0 {
		t.Fatal("there are no migrations", err)
	}
	for _, file := range files {
		text, err := fs.ReadFile(migrationFiles, file)
		check(t, err)
		if found := unmentioned.Find(text); found != nil {
			t.Errorf("%s has %q", file, found)
		}
	}
}

func TestATransactionRemembersNothingOfTheLast(t *testing.T) {
	path := filepath.Join(t.TempDir(), "accounts.db")
	open := opener(func() (*Store, error) { return OpenSQLite(t.Context(), path) })
	first, second := open.must(t), open.must(t)
	wantTenants := func(want int) {
		check(t, first.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
			found, err := tx.TenantRows().List(ctx, backend.TenantFilter{}, backend.Span{})
			if len(found) != want {
				t.Errorf("got %d tenants, want %d", len(found), want)
			}
			return err
		}))
	}
	wantTenants(0)
	check(t, second.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		return tx.TenantRows().Insert(ctx, &backend.Tenant{Name: "law"})
	}))
	wantTenants(1)
}
