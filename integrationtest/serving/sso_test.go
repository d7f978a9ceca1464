package serving_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

var alice = api.UserRequest{Username: "alice"}

func TestTicketsThatAreRefused(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Config: "sso: {public_key: sso.pub, service: accounts/, domain: example.org, groups: [staff]}"})
	harness.CreateUser(t, s.Admin(), api.NewUser{Name: "alice"})
	const good = "4|alice|accounts/|example.org|4102444800|nonce|staff"
	harness.GetUser(t, s.Bearer(harness.SignTicket(good)), "alice")
	changed := func(from, to string) string { return harness.SignTicket(strings.Replace(good, from, to, 1)) }
	damaged, err := base64.URLEncoding.DecodeString(harness.SignTicket(good))
	harness.Check(t, err)
	damaged[0] ^= 1
	for name, ticket := range map[string]string{
		"signature":    base64.URLEncoding.EncodeToString(damaged),
		"expiry":       changed("4102444800", "1000"),
		"service":      changed("accounts/", "wiki/"),
		"domain":       changed("example.org", "example.com"),
		"groups":       changed("staff", "guests"),
		"eight fields": changed("nonce", "nonce|staff"),
	} {
		t.Run(name, func(t *testing.T) {
			harness.Refused(t, s.Bearer(ticket), api.UserGet, alice, accountserver.CodeUnauthenticated)
		})
	}
}

func TestWhatATicketReaches(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	admin, owner, boss := s.Admin(), s.User("alice"), s.User("boss", harness.AdminGroup)
	harness.CreateUser(t, boss, api.NewUser{Name: "alice"})
	harness.CreateUser(t, boss, api.NewUser{Name: "bob"})

	harness.GetUser(t, owner, "alice")
	harness.Check(t, s.Bearer("").Post("user/get", fmt.Sprintf(`{"username": "alice", "sso": %q}`, s.Ticket("alice"))).Err)
	harness.IsError(t, search(owner), accountserver.CodeForbidden)
	other, missing := owner.Post("user/get", `{"username": "bob"}`), owner.Post("user/get", `{"username": "eve"}`)
	if other.Err == nil || other.Status != missing.Status {
		t.Fatalf("another's account: %v; a missing one: %v", other.Err, missing.Err)
	}

	harness.Check(t, admin.Post("user/disable", `{"username": "alice"}`).Err)
	harness.Refused(t, owner, api.UserGet, alice, accountserver.CodeUnauthenticated)
	harness.IsError(t, search(s.User("alice", harness.AdminGroup)), accountserver.CodeUnauthenticated)
	harness.Check(t, admin.Post("user/enable", `{"username": "alice"}`).Err)
	harness.GetUser(t, owner, "alice")
}

func TestARememberedTicketExpires(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Config: "cache: {enabled: true, max_age: 1d}"})
	boss := s.User("boss", harness.AdminGroup)
	harness.Check(t, search(boss))
	s.Advance(61 * time.Minute)
	harness.IsError(t, search(boss), accountserver.CodeUnauthenticated)
}
