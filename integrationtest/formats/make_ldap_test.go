//go:build fixture

package formats_test

import (
	"io"
	"net"
	"sync/atomic"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// leaveMoveToLDAP copies the accounts to a directory, and loses that in the middle
// of a write. Nothing else leaves rows in ldap_journal and migration_repairs.
func (s *site) leaveMoveToLDAP(t *testing.T) {
	slapd := servers.StartSlapd(t)
	link := startLink(t, slapd.Addr)
	s.moveToLDAP("ldap://"+link.addr, "write_both")
	s.accountctl(t, "migration", "backfill")
	s.awaitSecondWrites(t)
	link.armed.Store(true)
	h.Must(t, s.Admin(), api.UserUpdate, api.UserUpdateRequest{Username: "ivo", DisplayName: new("Ivo")})
	s.write(t, ldifFile, run(t, "", "ldapsearch", asRoot(slapd, "-LLL", "-b", "ou=People,"+servers.SlapdSuffix, "-s", "children", "*", "entryUUID")...))
}

// link carries LDAP. Once armed, it goes down for good between a change and its answer.
type link struct {
	addr        string
	armed, down atomic.Bool
}

func startLink(t *testing.T, target string) *link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	h.Check(t, err)
	t.Cleanup(func() { listener.Close() })
	l := &link{addr: listener.Addr().String()}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go l.carry(client, target)
		}
	}()
	return l
}

func (l *link) carry(client net.Conn, target string) {
	defer client.Close()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close()
	go func() { _, _ = io.Copy(server, client) }()
	for {
		answer, err := ber.ReadPacket(server)
		if err != nil {
			return
		}
		if l.armed.Load() && answer.Children[1].Tag == ldap.ApplicationModifyResponse {
			l.down.Store(true)
		}
		if l.down.Load() {
			return
		}
		if _, err := client.Write(answer.Bytes()); err != nil {
			return
		}
	}
}
