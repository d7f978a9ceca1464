//go:build !short

package bench_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const ldapPeople = "ou=people," + servers.SlapdSuffix

// ldapServer is one of the two that are compared, with a DN that may read everything.
type ldapServer struct{ addr, dn, password string }

// startDirectories gives slapd the entries that the daemon serves, and the hash that
// the daemon makes. Neither has TLS.
func startDirectories(b *testing.B, cache string) (ours, slapd ldapServer) {
	addr := fmt.Sprint("127.0.0.1:", servers.FreePort(b))
	s := startSeeded(b, storedUsers, fmt.Sprintf("cache: %s\nldap_server: {addr: %q, base_dn: %q}", cache, addr, servers.SlapdSuffix))
	ours = ldapServer{addr, "cn=admin,ou=services," + servers.SlapdSuffix, s.AdminKey()}
	conn, err := ldap.DialURL("ldap://" + addr)
	harness.Check(b, err)
	defer conn.Close()
	harness.Check(b, conn.Bind(ours.dn, ours.password))
	var ldif strings.Builder
	all := conn.SearchAsync(b.Context(), ldap.NewSearchRequest(ldapPeople, ldap.ScopeSingleLevel, 0, 0, 0, false, "(uid=*)", []string{"*", "+"}, nil), 100)
	for all.Next() {
		ldif.WriteString(servers.LDIF(all.Entry()))
	}
	harness.Check(b, all.Err())
	harness.CreateUser(b, s.Admin(), api.NewUser{Name: "binder"})
	hash := harness.Must(b, s.Admin(), api.UserExport, api.UserExportRequest{Hashes: true, Page: api.Page{Limit: 1}}).Users[0].PasswordHash
	fmt.Fprintf(&ldif, "dn: uid=binder,%s\nobjectClass: account\nuid: binder\nuserPassword: {ARGON2}%s\n\n", ldapPeople, hash)
	return ours, ldapServer{servers.StartSlapdMirror(b, ldif.String()).Addr, servers.SlapdAdmin, servers.SlapdPassword}
}

func element(tag byte, parts ...[]byte) []byte {
	contents := bytes.Join(parts, nil)
	if n := len(contents); n >= 0x80 {
		return append([]byte{tag, 0x82, byte(n >> 8), byte(n)}, contents...)
	}
	return append([]byte{tag, byte(len(contents))}, contents...)
}

func ldapMessage(parts ...[]byte) []byte {
	return element(0x30, append([][]byte{{2, 1, 1}}, parts...)...)
}

func ldapBind(dn, password string) []byte {
	return ldapMessage(element(0x60, []byte{2, 1, 3}, element(4, []byte(dn)), element(0x80, []byte(password))))
}

// ldapSearch asks for all ordinary attributes, in the subtree of the users.
func ldapSearch(attribute, value string) []byte {
	const scopeToTypesOnly = "\x0a\x01\x02\x0a\x01\x00\x02\x01\x00\x02\x01\x00\x01\x01\x00"
	return element(0x63, element(4, []byte(ldapPeople)), []byte(scopeToTypesOnly),
		element(0xa3, element(4, []byte(attribute)), element(4, []byte(value))), element(0x30))
}

// ldapClient decodes no entry, so that the server is what a ratio measures.
type ldapClient struct {
	net.Conn
	in    *bufio.Reader
	reply []byte
}

func (s ldapServer) connect(b *testing.B) *ldapClient {
	conn, err := net.Dial("tcp", s.addr)
	harness.Check(b, err)
	b.Cleanup(func() { conn.Close() })
	c := &ldapClient{Conn: conn, in: bufio.NewReaderSize(conn, 64<<10)}
	_, err = c.exchange(ldapBind(s.dn, s.password))
	harness.Check(b, err)
	return c
}

// exchange counts the entries before the result, which must be success and stays in reply.
func (c *ldapClient) exchange(request []byte) (entries int, err error) {
	if _, err := c.Write(request); err != nil {
		return 0, err
	}
	for ; ; entries++ {
		head, err := c.in.Peek(6)
		if err != nil {
			return entries, err
		}
		length, start := int(head[1]), 2
		if length >= 0x80 {
			start, length = 2+length-0x80, 0
			for _, digit := range head[2:start] {
				length = length<<8 | int(digit)
			}
		}
		c.reply = append(c.reply[:0], make([]byte, start+length)...)
		if _, err := io.ReadFull(c.in, c.reply); err != nil {
			return entries, err
		}
		if op := c.reply[start+3:]; op[0] == 0x64 {
			continue
		} else if !bytes.HasPrefix(op[2:], []byte{0x0a, 1, 0}) {
			return entries, fmt.Errorf("the result is %q", op)
		}
		return entries, nil
	}
}

func (s ldapServer) load(b *testing.B, clients, wantEntries int, next func() []byte) func() rate {
	connections := make([]*ldapClient, clients)
	for i := range connections {
		connections[i] = s.connect(b)
	}
	return func() rate {
		return inParallel(b, clients, roundTime, func(i int) error {
			entries, err := connections[i].exchange(next())
			if err == nil && entries != wantEntries {
				err = errors.New("the user was not found")
			}
			return err
		})
	}
}

// listing gives entries a second, in pages of 1,000.
func (s ldapServer) listing(b *testing.B) func() rate {
	c := s.connect(b)
	return func() rate {
		began, total, paging := time.Now(), 0, ldap.NewControlPaging(1000)
		for more := true; more; more = len(paging.Cookie) > 0 {
			entries, err := c.exchange(ldapMessage(ldapSearch("objectClass", "inetOrgPerson"), element(0xa0, paging.Encode().Bytes())))
			harness.Check(b, err)
			control, err := ldap.DecodeControl(ber.DecodePacket(c.reply).Children[2].Children[0])
			harness.Check(b, err)
			paging.Cookie, total = control.(*ldap.ControlPaging).Cookie, total+entries
		}
		if total < storedUsers {
			b.Fatalf("the listing has %d users", total)
		}
		return rate{perSecond: float64(total) / time.Since(began).Seconds()}
	}
}

func searchesAmong(users int) func() []byte {
	return func() []byte { return ldapMessage(ldapSearch("uid", userName(rand.IntN(users)))) }
}

func benchmarkReads(b *testing.B, ours, slapd ldapServer, searched int) {
	b.Run("search", func(b *testing.B) {
		compare(b, 150, ours.load(b, readers, 1, searchesAmong(searched)), slapd.load(b, readers, 1, searchesAmong(searched)))
	})
	b.Run("listing", func(b *testing.B) { compare(b, 100, ours.listing(b), slapd.listing(b)) })
}

// BenchmarkLDAPServer holds the LDAP front end to slapd, with the cache of the example configuration.
func BenchmarkLDAPServer(b *testing.B) {
	ours, slapd := startDirectories(b, "{enabled: true}")
	benchmarkReads(b, ours, slapd, hotUsers)
	b.Run("bind", func(b *testing.B) {
		bind := func() []byte { return ldapBind("uid=binder,"+ldapPeople, harness.Password) }
		compare(b, 100, ours.load(b, 4, 0, bind), slapd.load(b, 4, 0, bind))
	})
}

// BenchmarkUncachedLDAP is what the first search for each user, and the first listing, cost.
func BenchmarkUncachedLDAP(b *testing.B) {
	ours, slapd := startDirectories(b, "{enabled: false}")
	benchmarkReads(b, ours, slapd, storedUsers)
}
