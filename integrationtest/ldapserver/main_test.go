// Package ldapserver_test drives the LDAP front end with go-ldap and with real clients.
package ldapserver_test

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/crypto/ssh"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
	"accountserver/validators"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	base   = servers.SlapdSuffix
	people = "ou=people," + base
	groups = "ou=groups," + base
)

func userDN(name string) string    { return "uid=" + ldap.EscapeDN(name) + "," + people }
func groupDN(name string) string   { return "cn=" + name + "," + groups }
func serviceDN(name string) string { return "cn=" + name + ",ou=services," + base }

// directory is a daemon that serves LDAP.
type directory struct {
	*h.Server
	t           *testing.T
	admin       *h.Caller
	addr, ldaps string
}

// start takes further keys of ldap_server, each after a comma.
func start(t *testing.T, options h.Options, settings string) *directory {
	d := &directory{t: t, addr: fmt.Sprint("127.0.0.1:", servers.FreePort(t)), ldaps: fmt.Sprint("127.0.0.1:", servers.FreePort(t))}
	options.Config += fmt.Sprintf("\nldap_server: {addr: %q, ldaps_addr: %q, base_dn: %q%s}\n", d.addr, d.ldaps, base, settings)
	d.Server = h.Start(t, options)
	d.admin = d.Admin()
	return d
}

// populated has mira, who is in staff and ops, tomas, who is in staff, and ida.
func populated(t *testing.T, store h.Store) *directory {
	d := start(t, h.Options{Store: store, Config: "min_backend_uid: 20000\nunix: {shell: /bin/bash}"}, ", attributes: {departmentNumber: team, badge: badge}")
	h.CreateUser(t, d.admin, api.NewUser{
		Name: "mira", Email: "mira@example.net", FirstName: "Mira", LastName: "Voß", DisplayName: "Mira: (Voß), *\\", Lang: "de",
		Attributes: map[string]string{"team": "Blue", "badge": "007", "salary": "private"},
		Resources:  []api.NewResource{{Type: "email", Name: "mira@example.org"}},
	})
	h.CreateUser(t, d.admin, api.NewUser{Name: "tomas", Email: "tomas@example.net"})
	h.CreateUser(t, d.admin, api.NewUser{Name: "ida"})
	d.group(api.GroupCreateRequest{Name: "staff", Description: "All who work here"}, "mira", "tomas")
	d.group(api.GroupCreateRequest{Name: "ops"}, "mira")
	return d
}

func (d *directory) group(request api.GroupCreateRequest, members ...string) api.Group {
	d.t.Helper()
	group := h.Must(d.t, d.admin, api.GroupCreate, request).Group
	for _, name := range members {
		h.Must(d.t, d.admin, api.GroupAddMember, api.GroupMemberRequest{Group: group.Name, Username: name})
	}
	return group
}

// principal returns the key of a new principal, which by default reads users and groups.
func (d *directory) principal(name, tenant string, permissions ...accountserver.Permission) api.APIKeyCreateReply {
	d.t.Helper()
	if permissions == nil {
		permissions = []accountserver.Permission{accountserver.PermissionUserRead, accountserver.PermissionAccessRead}
	}
	h.Must(d.t, d.admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: name})
	h.Grant(d.t, d.admin, api.AccessSubject{Principal: name}, tenant, permissions...)
	return h.Must(d.t, d.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "ldap", Principal: name})
}

type client struct {
	*ldap.Conn
	t *testing.T
}

func (d *directory) dial() client {
	d.t.Helper()
	conn, err := ldap.DialURL("ldap://" + d.addr)
	h.Check(d.t, err)
	d.t.Cleanup(func() { conn.Close() })
	return client{conn, d.t}
}

func (d *directory) as(dn, password string) client {
	d.t.Helper()
	c := d.dial()
	h.Check(d.t, c.Bind(dn, password))
	return c
}

func (d *directory) app(name, tenant string, permissions ...accountserver.Permission) client {
	d.t.Helper()
	return d.as(serviceDN(name), d.principal(name, tenant, permissions...).Key)
}

func request(dn string, scope int, filter string, attributes ...string) *ldap.SearchRequest {
	return ldap.NewSearchRequest(dn, scope, ldap.NeverDerefAliases, 0, 0, false, filter, attributes, nil)
}

func (c client) search(dn string, scope int, filter string, attributes ...string) []*ldap.Entry {
	c.t.Helper()
	result, err := c.Search(request(dn, scope, filter, attributes...))
	if err != nil {
		c.t.Fatalf("%s below %q: %v", filter, dn, err)
	}
	return result.Entries
}

// try is a search whose entries do not matter.
func (c client) try(dn, filter string) error {
	_, err := c.Search(request(dn, ldap.ScopeWholeSubtree, filter))
	return err
}

func firstRDNs(entries []*ldap.Entry) (names []string) {
	for _, entry := range entries {
		name, _, _ := strings.Cut(entry.DN, ",")
		names = append(names, name)
	}
	return names
}

// finds wants these entries in the whole tree, each given by the first part of its DN.
func (c client) finds(filter string, want ...string) {
	c.t.Helper()
	h.Equal(c.t, filter, slices.Sorted(slices.Values(firstRDNs(c.search(base, ldap.ScopeWholeSubtree, filter, "1.1")))), slices.Sorted(slices.Values(want)))
}

func (c client) read(dn string, attributes ...string) map[string][]string {
	c.t.Helper()
	entries := c.search(dn, ldap.ScopeBaseObject, "(objectClass=*)", attributes...)
	h.Equal(c.t, "the entries at "+dn, len(entries), 1)
	values := map[string][]string{}
	for _, attribute := range entries[0].Attributes {
		if _, repeated := values[attribute.Name]; repeated {
			c.t.Fatalf("%s has %s twice", dn, attribute.Name)
		}
		values[attribute.Name] = attribute.Values
	}
	return values
}

func wantCode(t *testing.T, err error, code uint16) {
	t.Helper()
	if refusal, ok := errors.AsType[*ldap.Error](err); !ok || refusal.ResultCode != code {
		t.Fatalf("got %v, want %s", err, ldap.LDAPResultCodeMap[code])
	}
}

func newSSHKey(t *testing.T) string {
	public, _, err := ed25519.GenerateKey(nil)
	h.Check(t, err)
	key, err := ssh.NewPublicKey(public)
	h.Check(t, err)
	return validators.SSHKeyLine(key)
}

func proof(name string) api.Proof { return api.Proof{Username: name, CurPassword: h.Password} }

func (d *directory) addKey(name, key string) api.SSHKey {
	d.t.Helper()
	return h.Must(d.t, d.User(name), api.UserAddSSHKey, api.UserAddSSHKeyRequest{Proof: proof(name), PublicKey: key}).SSHKey
}
