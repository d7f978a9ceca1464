//go:build !short

package dns_test

import (
	"testing"

	"accountserver/api"
	"accountserver/backend"
	h "accountserver/integrationtest/harness"
)

func TestAWildcardGoesOnAnswering(t *testing.T) {
	t.Parallel()
	s := start(t, h.SQLite, "")
	s.byHand("*", "A", "198.51.100.1", false)
	s.users("bob")
	blog := s.create("bob", "a.blog.bob", address)
	wildcardAnswers := func(value string, names ...string) {
		t.Helper()
		for _, name := range names {
			s.serves(name, "A", value)
		}
	}
	wildcardAnswers("198.51.100.1", "bob", "other.bob", "blog.bob", "b.blog.bob")
	s.serves("a.blog.bob", "A", address.Values...)
	h.Check(t, s.service().Claim(t.Context(), &backend.Account{Name: "bob"}))
	h.Equal(t, "drift", h.Must(t, s.admin, api.DNSReconcile, api.Empty{}).Drifted, 0)
	s.awaitIdle()

	s.byHand("*", "A", "198.51.100.2", false)
	h.Must(t, s.admin, api.DNSReconcile, api.Empty{})
	wildcardAnswers("198.51.100.2", "bob", "b.blog.bob")

	// The user's own records take the place of copies, which come back when those go.
	own := s.create("bob", "bob", record("CNAME", "home.example.org"))
	h.Equal(t, "sets", s.stored(), []string{"* A", "a.blog.bob A", "bob CNAME"})
	h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: own})
	wildcardAnswers("198.51.100.2", "bob")

	h.Must(t, s.admin, api.UserDisable, api.UserRequest{Username: "bob"})
	h.Equal(t, "sets", s.stored(), []string{"* A", "a.blog.bob A"})
	wildcardAnswers("198.51.100.2", "bob")
	h.Must(t, s.admin, api.UserEnable, api.UserRequest{Username: "bob"})
	wildcardAnswers("198.51.100.2", "bob")
	h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: blog})
	h.Equal(t, "sets", s.stored(), []string{"* A"})
	h.Lacks(t, s.Dump(), "dns_names:")
}

func TestAChallengeHidesAndReplacesNothing(t *testing.T) {
	t.Parallel()
	s := start(t, h.SQLite, "")
	s.byHand("*", "A", "198.51.100.1", false)
	service := s.service()
	set := func(values ...string) {
		h.Check(t, service.SetChallenge(t.Context(), "_acme-challenge.mira."+zone, values))
	}
	set("one")
	s.serves("mira", "A", "198.51.100.1")
	s.serves("app.mira", "A", "198.51.100.1")
	h.Equal(t, "drift", h.Must(t, s.admin, api.DNSReconcile, api.Empty{}).Drifted, 0)
	set()
	h.Equal(t, "sets", s.stored(), []string{"* A"})

	s.byHand("_acme-challenge.mira", "TXT", `"theirs"`, false)
	set("one", "two")
	set("two", "three")
	s.serves("_acme-challenge.mira", "TXT", "theirs", "two", "three")
	set()
	s.serves("_acme-challenge.mira", "TXT", "theirs")
	h.Lacks(t, s.Dump(), "dns_names:")
}
