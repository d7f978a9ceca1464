package actions

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/sql"
	"accountserver/integrationtest/servers"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// fixture is a pipeline on SQLite with two calls, user/get and user/update, and
// two users: mira in the tenant acme, and tomas in none.
type fixture struct {
	*Pipeline
	t     *testing.T
	store *flakyStore
	now   time.Time
	// prepares and applies count the runs of the two parts of user/update.
	prepares, applies int
	// whilePreparing, if set, runs once between the first check of the target and the transaction.
	whilePreparing func()
}

// flakyStore loses the next few transactions to a race, after their body has run.
type flakyStore struct {
	backend.Store
	conflicts int
}

func (s *flakyStore) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	return s.Store.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
		err := change(ctx, tx)
		if err == nil && s.conflicts > 0 {
			s.conflicts--
			return backend.ErrStale
		}
		return err
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func want[T comparable](t *testing.T, what string, got, wanted T) {
	t.Helper()
	if got != wanted {
		t.Errorf("%s: got %v, want %v", what, got, wanted)
	}
}

func codeOf(err error) accountserver.Code {
	if err == nil {
		return ""
	}
	return Public(err).Code
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	dir := t.TempDir()
	store, err := sql.OpenSQLite(t.Context(), servers.MigratedSQLite(t, filepath.Join(dir, "accounts.db"), sql.OpenSQLite))
	check(t, err)
	t.Cleanup(func() { store.Close() })
	check(t, secrets.Create(filepath.Join(dir, "secret.key")))
	keyring, err := secrets.Load(filepath.Join(dir, "secret.key"))
	check(t, err)
	f := &fixture{t: t, store: &flakyStore{Store: store}, now: time.Unix(1_800_000_000, 0)}
	f.Pipeline = New(Options{
		Store: f.store, Keyring: keyring, Rules: validators.New(validators.Rules{}), Now: func() time.Time { return f.now },
		Log: slog.New(slog.DiscardHandler), CacheBytes: 1 << 20, CacheAge: time.Hour,
	})
	t.Cleanup(f.Close)
	HandleUserRead(f.Pipeline, nil)
	HandleSlowWrite(f.Pipeline, api.UserUpdate, f.prepareUpdate)
	f.change(func(ctx context.Context, tx *Tx) error {
		_, first := tx.Create(ctx, &backend.Account{ID: "id-mira", Name: "mira", Tenant: "acme", Status: accountserver.UserActive})
		_, second := tx.Create(ctx, &backend.Account{ID: "id-tomas", Name: "tomas", Status: accountserver.UserActive})
		return errors.Join(first, second)
	})
	return f
}

// prepareUpdate appends to the display name, so that a change made twice shows.
func (f *fixture) prepareUpdate(_ context.Context, _ *Call, request *api.UserUpdateRequest) (Change[api.UserReply], error) {
	f.prepares++
	if meanwhile := f.whilePreparing; meanwhile != nil {
		f.whilePreparing = nil
		meanwhile()
	}
	return func(ctx context.Context, tx *Tx) (api.UserReply, error) {
		f.applies++
		tx.Account.DisplayName += *request.DisplayName
		err := tx.Save(ctx, tx.Account)
		return api.UserReply{User: ViewUser(tx.Account)}, err
	}, nil
}

func (f *fixture) change(change func(context.Context, *Tx) error) {
	f.t.Helper()
	check(f.t, f.Housekeep(f.t.Context(), change))
}

func (f *fixture) update(in Input, username, text string) (accountserver.User, error) {
	reply, err := Serve(f.t.Context(), f.Pipeline, api.UserUpdate, in, &api.UserUpdateRequest{Username: username, DisplayName: &text})
	return reply.User, err
}

func (f *fixture) mira() accountserver.User {
	f.t.Helper()
	reply, err := Serve(f.t.Context(), f.Pipeline, api.UserGet, Input{Caller: System}, &api.UserRequest{Username: "mira"})
	check(f.t, err)
	return reply.User
}

// audited counts the audit entries with an outcome.
func (f *fixture) audited(outcome string) (count int) {
	f.t.Helper()
	entries, err := f.Read().Audit().List(f.t.Context(), backend.AuditFilter{}, backend.Span{})
	check(f.t, err)
	for _, entry := range entries {
		if entry.Outcome == outcome {
			count++
		}
	}
	return count
}

func holding(permission accountserver.Permission, tenant string) *Caller {
	rights := Rights{}
	rights.Add(permission, Scope{Tenant: tenant})
	return &Caller{Actor: "principal:test", Rights: rights}
}
