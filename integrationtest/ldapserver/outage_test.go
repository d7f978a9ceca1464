//go:build !short

package ldapserver_test

import (
	"testing"

	"github.com/go-ldap/ldap/v3"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// behindProxy keeps the accounts in a slapd that the test can cut off.
func behindProxy(t *testing.T) (*directory, *servers.Proxy) {
	slapd := servers.SharedSlapd(t)
	link := servers.NewProxy(t, slapd.Addr)
	d := start(t, h.Options{Config: "cache: {enabled: false}\n" + h.LDAPConfig("ldap://"+link.Addr, slapd.NewBase(t))}, "")
	h.CreateUser(t, d.admin, api.NewUser{Name: "mira"})
	d.group(api.GroupCreateRequest{Name: "staff"}, "mira")
	return d, link
}

func TestAnOutageIsNeverAnEmptyResult(t *testing.T) {
	t.Parallel()
	d, link := behindProxy(t)
	app, mira := d.app("wiki", ""), d.as(userDN("mira"), h.Password)
	link.Cut()
	for _, err := range []error{
		app.try(base, "(uid=mira)"), app.try(base, "(objectClass=person)"), app.try(userDN("mira"), "(uid=*)"), app.try(groupDN("staff"), "(cn=*)"),
		mira.try(base, "(uid=mira)"), d.dial().Bind(userDN("mira"), h.Password),
	} {
		wantCode(t, err, ldap.LDAPResultUnavailable)
	}
	link.Heal()
	h.Eventually(t, func() error { return mira.try(userDN("mira"), "(uid=mira)") })
}

func TestOperationsInFlightAreBoundedAndCanBeAbandoned(t *testing.T) {
	t.Parallel()
	d, link := behindProxy(t)
	key := d.principal("wiki", "").Key
	c := d.raw()
	c.send(bindMessage(1, serviceDN("wiki"), key))
	c.result()
	link.Hang()
	for id := byte(2); id <= 66; id++ {
		c.send(searchMessage(id, people, 2))
	}
	id, code := c.result()
	h.Equal(t, "the operation beyond 64", []int64{id, int64(code)}, []int64{66, ldap.LDAPResultBusy})
	for id := byte(64); id >= 2; id-- {
		c.send(message(100, tlv(0x50, []byte{id})))
	}
	// StartTLS is answered by the reader, so its refusal shows that the abandons have been read.
	c.send(message(101, tlv(0x77, tlv(0x80, []byte("1.3.6.1.4.1.1466.20037")))))
	c.result()
	link.Heal()
	id, _ = c.result()
	h.Equal(t, "the one that was not abandoned", id, 65)
}
