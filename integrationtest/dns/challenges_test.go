//go:build !short

package dns_test

import (
	"errors"
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/dns"
	"accountserver/actions/jobs"
	"accountserver/actions/resources"
	"accountserver/backend"
	"accountserver/backend/powerdns"
	"accountserver/backend/sql"
	h "accountserver/integrationtest/harness"
)

// service is the site's DNS as certificates use it, on the same database.
func (s *site) service() *dns.Service {
	store, err := sql.OpenSQLite(s.t.Context(), filepath.Join(s.DataDir, "accounts.db"))
	h.Check(s.t, err)
	p := actions.New(actions.Options{Store: store, Now: s.Now, Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute})
	s.t.Cleanup(func() {
		p.Close()
		_ = store.Close()
	})
	return dns.New(p, dns.Options{
		Jobs: jobs.New(p, jobs.Options{Node: "idle"}), Resources: resources.New(p, resources.Options{}),
		ZoneName: zone, Zone: powerdns.New(s.pdns.APIURL, s.pdns.APIKey, zone),
	})
}

func TestClaimsAndChallenges(t *testing.T) {
	t.Parallel()
	s := start(t, h.SQLite, "")
	s.users("mira")
	s.create("mira", "blog.mira", address)
	// The daemon must have finished: PowerDNS takes one writer at a time, and this service is a second.
	s.serves("blog.mira", "A", address.Values...)
	service, ctx, mira := s.service(), t.Context(), &backend.Account{Name: "mira"}
	const challenge = "_acme-challenge.mira." + zone
	h.Check(t, service.SetChallenge(ctx, challenge+".", []string{"one", "two", "one"}))
	s.serves("_acme-challenge.mira", "TXT", "one", "two")
	s.byHand("almira", "A", "198.51.100.1", false)
	h.Check(t, service.Claim(ctx, mira))
	h.Check(t, service.SetChallenge(ctx, challenge, nil))
	for _, name := range []string{"mira." + zone, "_acme-challenge.example.org"} {
		if err := service.SetChallenge(ctx, name, []string{"one"}); !errors.Is(err, dns.ErrRefused) {
			t.Errorf("a challenge at %s gave %v", name, err)
		}
	}
	h.Equal(t, "sets", s.stored(), []string{"almira A", "blog.mira A"})

	s.byHand("vpn.mira", "A", "198.51.100.1", true)
	h.IsError(t, service.Claim(ctx, mira), accountserver.CodeConflict)
	h.IsError(t, service.Claim(ctx, &backend.Account{Name: "www"}), accountserver.CodeConflict)
	s.pdns.Stop()
	h.IsError(t, service.Claim(ctx, mira), accountserver.CodeUnavailable)
}
