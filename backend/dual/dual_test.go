//go:build !short

package dual_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"accountserver/backend"
	"accountserver/backend/conformance"
	"accountserver/backend/dual"
	"accountserver/backend/ldap"
	"accountserver/backend/sql"
	"accountserver/integrationtest/servers"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

func TestMain(m *testing.M) { servers.Main(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func readingNew(t *testing.T, to backend.StoreName) *dual.Store {
	dir, slapd, log := t.TempDir(), servers.SharedSlapd(t), slog.New(slog.DiscardHandler)
	check(t, secrets.Create(filepath.Join(dir, "key")))
	keyring, err := secrets.Load(filepath.Join(dir, "key"))
	check(t, err)
	database, err := sql.OpenSQLite(t.Context(), servers.MigratedSQLite(t, filepath.Join(dir, "db"), sql.OpenSQLite))
	check(t, err)
	directory, err := ldap.Open(t.Context(), database, ldap.Options{
		Server: ldap.Server{URI: slapd.URI, BindDN: servers.SlapdService, BindPassword: servers.SlapdPassword, Timeout: time.Minute, PoolSize: 8},
		BaseDN: slapd.NewBase(t), Keyring: keyring, Fold: validators.Fold, Now: time.Now, Log: log,
	})
	check(t, err)
	store := dual.New(dual.Options{Directory: directory, SQL: database, To: to, ReadNew: true, Now: time.Now, Log: log})
	t.Cleanup(func() { store.Close() })
	return store
}

func TestConformance(t *testing.T) {
	t.Parallel()
	conformance.Run(t, func(t *testing.T) backend.Store { return readingNew(t, backend.StoreSQL) })
}

func account(name, email string, version int64) *backend.Account {
	return &backend.Account{
		ID: "id-" + name, Name: name, Version: version, Status: "active", Email: email,
		Resources: []backend.Resource{{ID: "site-" + name, Type: "web", Name: name, Status: "active"}},
	}
}

// The stores are put into each state that a crash or an outage can leave.
func TestReadsAndRepairsOfStoresThatDisagree(t *testing.T) {
	t.Parallel()
	for to, from := range map[backend.StoreName]backend.StoreName{"sql": "ldap", "ldap": "sql"} {
		t.Run(string(to), func(t *testing.T) {
			store, ctx := readingNew(t, to), t.Context()
			states := []struct {
				from, to *backend.Account
				behind   backend.StoreName
			}{
				{from: account("a-both", "", 1), to: account("a-both", "", 1)},
				{from: account("b-deleted", "b@example.org", 1), behind: from},
				{from: account("c-old", "c@example.org", 1)},
				{to: account("d-deleted", "", 1), behind: to},
				{from: account("e-swap", "f@example.org", 2), to: account("e-swap", "e@example.org", 1), behind: to},
				{from: account("f-swap", "e@example.org", 2), to: account("f-swap", "f@example.org", 1), behind: to},
				{from: account("g-changed", "before@example.org", 1), to: account("g-changed", "", 2), behind: from},
				{from: account("h-old", "", 1)},
				{to: account("i-new", "", 1)},
			}
			check(t, store.Update(ctx, func(ctx context.Context, tx backend.Tx) (err error) {
				inOld, inNew := store.Sides(tx)
				for _, state := range states {
					named := state.from
					if state.from != nil {
						err = errors.Join(err, inOld.Save(ctx, nil, state.from))
					}
					if state.to != nil {
						named, err = state.to, errors.Join(err, inNew.Save(ctx, nil, state.to))
					}
					if state.behind != "" {
						err = errors.Join(err, tx.Repairs().Put(ctx, &backend.Repair{Username: named.Name, Behind: state.behind, Replaces: named.ID}))
					}
				}
				return err
			}))
			accounts := store.Read().Accounts()
			reads := func() {
				t.Helper()
				for _, limit := range []int{0, 1, 2, 4} {
					var users, sites []string
					for query := (backend.AccountQuery{Limit: limit}); ; {
						page, err := accounts.Search(ctx, query)
						check(t, err)
						for _, a := range page {
							users, query.After = append(users, fmt.Sprint(a.Name, " ", a.Version)), a.Name
						}
						if len(page) != limit || limit == 0 {
							break
						}
					}
					equal(t, "users", users, []string{"a-both 1", "c-old 1", "e-swap 2", "f-swap 2", "g-changed 2", "h-old 1", "i-new 1"})
					for query := (backend.ResourceQuery{Limit: limit}); ; {
						page, err := accounts.SearchResources(ctx, query)
						check(t, err)
						for _, r := range page {
							sites, query.AfterName, query.AfterType = append(sites, r.Name), r.Name, r.Type
						}
						if len(page) != limit || limit == 0 {
							break
						}
					}
					equal(t, "sites", sites, []string{"a-both", "c-old", "e-swap", "f-swap", "g-changed", "h-old", "i-new"})
				}
				for _, name := range []string{"b-deleted", "d-deleted"} {
					_, byName := accounts.ByName(ctx, name)
					_, byID := accounts.ByID(ctx, "id-"+name)
					_, byResource := accounts.ByResource(ctx, "site-"+name)
					for _, err := range []error{byName, byID, byResource} {
						equal(t, name+" is gone", errors.Is(err, backend.ErrNotFound), true)
					}
				}
				for email, want := range map[string]string{"b": "", "before": "", "c": "id-c-old", "e": "id-f-swap"} {
					holder, _ := accounts.Holder(ctx, backend.Name{Space: backend.SpaceContact, Value: email + "@example.org"})
					equal(t, "the holder of "+email, holder, want)
					found, err := accounts.Search(ctx, backend.AccountQuery{Email: email + "@example.org"})
					check(t, err)
					equal(t, "users with "+email, len(found), min(len(want), 1))
				}
				err := store.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
					return tx.Accounts().Save(ctx, nil, account("rival", "c@example.org", 1))
				})
				equal(t, "an address in the old store is taken", errors.Is(err, backend.ErrDuplicate), true)
			}
			reads()
			check(t, store.Repair(ctx))
			left, err := store.Read().Repairs().Count(ctx, backend.RepairFilter{})
			check(t, err)
			equal(t, "repairs left", left, 0)
			reads()

			before := store.Fallbacks()
			for _, name := range []string{"a-both", "c-old", "e-swap"} {
				_, err := accounts.ByName(ctx, name)
				check(t, err)
			}
			equal(t, "fall-backs", store.Fallbacks()-before, 1)
		})
	}
}
