package expiry

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/sql"
	"accountserver/integrationtest/servers"
	"accountserver/validators"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// withUsers gives each user a tenant of its own name, and a day to live.
func withUsers(t *testing.T, names ...string) *Service { return withClock(t, time.Now, names...) }

func withClock(t *testing.T, now func() time.Time, names ...string) *Service {
	store, err := sql.OpenSQLite(t.Context(), servers.MigratedSQLite(t, filepath.Join(t.TempDir(), "accounts.db"), sql.OpenSQLite))
	check(t, err)
	p := actions.New(actions.Options{
		Store: store, Rules: validators.New(validators.Rules{}), Now: now, Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute,
	})
	t.Cleanup(func() {
		p.Close()
		_ = store.Close()
	})
	for _, name := range names {
		check(t, p.Housekeep(t.Context(), func(ctx context.Context, tx *actions.Tx) error {
			_, err := tx.Create(ctx, &backend.Account{Name: name, Tenant: name, ExpiresAt: backend.TimeOf(tx.Now.Add(24 * time.Hour))})
			return err
		}))
	}
	return New(p, Options{Jobs: jobs.New(p, jobs.Options{Node: "idle"}), Notice: 48 * time.Hour})
}

func TestNoticeThatFailsIsGivenLaterAndHoldsUpNoOther(t *testing.T) {
	s := withUsers(t, "ana", "ben")
	var noticed []string
	refusal := errors.New("refused")
	s.OnNotice(func(_ context.Context, tx *actions.Tx, account *backend.Account) error {
		tx.AfterCommit(func() { noticed = append(noticed, account.Name) })
		if account.Name == "ana" {
			return refusal
		}
		return nil
	})
	if err := s.run(t.Context()); !errors.Is(err, refusal) {
		t.Errorf("the run gave %v", err)
	}
	refusal = nil
	check(t, s.run(t.Context()))
	check(t, s.run(t.Context()))
	if !slices.Equal(noticed, []string{"ben", "ana"}) {
		t.Errorf("the notices went to %v", noticed)
	}
}

func TestPreviewStaysInTheCallersTenant(t *testing.T) {
	s := withUsers(t, "ana", "ben")
	reader := &actions.Caller{Rights: actions.Rights{}}
	reader.Rights.Add(accountserver.PermissionUserRead, actions.Scope{Tenant: "ben"})
	for tenant, want := range map[string][]string{"": {"ben"}, "ben": {"ben"}, "ana": nil} {
		call := &actions.Call{Descriptor: &api.ExpiryPreview.Descriptor, Caller: reader}
		reply, err := s.preview(t.Context(), call, &api.ExpiryPreviewRequest{Tenant: tenant})
		check(t, err)
		var names []string
		for _, user := range reply.Users {
			names = append(names, user.Username)
		}
		if !slices.Equal(names, want) || reply.Deletions != nil {
			t.Errorf("asking for %q gave %+v", tenant, reply)
		}
	}
}

func TestOneDeletionPassesUnlessNoneMay(t *testing.T) {
	s := withUsers(t, "ana", "ben", "cem")
	for _, c := range []struct {
		percent int64
		due     int
		stopped bool
	}{{10, 1, false}, {10, 2, true}, {66, 2, true}, {67, 2, false}, {0, 1, true}, {0, 0, false}, {100, 3, false}} {
		s.options.MaxDeletePercent = c.percent
		deletions, err := s.judgeDeletions(t.Context(), c.due)
		check(t, err)
		if deletions.Stopped != c.stopped {
			t.Errorf("at %d%%, got %+v", c.percent, deletions)
		}
	}
}

func TestThoseOfOneSlowRunAreJudgedTogether(t *testing.T) {
	var minutes atomic.Int64
	start := time.Now()
	s := withClock(t, func() time.Time { return start.Add(time.Duration(minutes.Load()) * time.Minute) }, "ana", "ben", "cem")
	s.options.Grace, s.options.MaxDeletePercent = 10*time.Minute, 50
	s.pipeline.OnAccountChange(actions.Guard, "test", func(_ context.Context, _ *actions.Tx, _, after *backend.Account) error {
		if after != nil {
			minutes.Add(1)
		}
		return nil
	})
	minutes.Store(24 * 60)
	for range 15 {
		check(t, s.run(t.Context()))
		minutes.Add(1)
	}
	if s.Held() != 3 {
		t.Errorf("%d of 3 deletions are held", s.Held())
	}
}
