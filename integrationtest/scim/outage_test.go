//go:build !short

package scim_test

import (
	"net/url"
	"testing"

	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// A client that is told "no such user" makes a second one, or forgets the first.
func TestAnOutageIsNeverNotFound(t *testing.T) {
	t.Parallel()
	slapd := servers.SharedSlapd(t)
	link := servers.NewProxy(t, slapd.Addr)
	r := newRoster(t, h.Start(t, h.Options{Config: h.LDAPConfig("ldap://"+link.Addr, slapd.NewBase(t))}), "acme")
	id, group := r.user("mira"), r.group("Staff")
	link.Cut()
	for _, path := range []string{"/Users/" + id, "/Users", "/Users?filter=" + url.QueryEscape(`userName eq "mira"`)} {
		h.Equal(t, "Retry-After", r.send("GET", path, "", 503).header.Get("Retry-After"), "1")
	}
	r.send("DELETE", "/Users/"+id, "", 503)
	r.patch("/Groups/"+group, 503, addMembers(id))
	link.Heal()
	h.Eventually(t, func() error { return r.caller.Get("/scim/v2/Users/" + id).Err })
}
