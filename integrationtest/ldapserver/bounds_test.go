package ldapserver_test

import (
	"bytes"
	"io"
	"net"
	"strings"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	h "accountserver/integrationtest/harness"
)

// rawClient sends bytes as they are, and reads replies with another decoder than the server's.
type rawClient struct {
	net.Conn
	t *testing.T
}

func (d *directory) raw() rawClient {
	conn, err := net.Dial("tcp", d.addr)
	h.Check(d.t, err)
	d.t.Cleanup(func() { conn.Close() })
	return rawClient{conn, d.t}
}

func (c rawClient) send(messages ...[]byte) {
	_, err := c.Write(bytes.Join(messages, nil))
	h.Check(c.t, err)
}

// result skips entries.
func (c rawClient) result() (id int64, code uint16) {
	c.t.Helper()
	for {
		packet, err := ber.ReadPacket(c)
		h.Check(c.t, err)
		if op := packet.Children[1]; op.Tag != ldap.ApplicationSearchResultEntry {
			return packet.Children[0].Value.(int64), uint16(op.Children[0].Value.(int64))
		}
	}
}

func (c rawClient) isDisconnectedWith(want uint16) {
	c.t.Helper()
	id, code := c.result()
	h.Equal(c.t, "the notice of disconnection", []int64{id, int64(code)}, []int64{0, int64(want)})
	rest, _ := io.ReadAll(c)
	h.Equal(c.t, "what follows it", len(rest), 0)
}

// tlv writes every length in four bytes, as Microsoft's clients do.
func tlv(tag byte, parts ...[]byte) []byte {
	contents := bytes.Join(parts, nil)
	n := len(contents)
	return append([]byte{tag, 0x84, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}, contents...)
}

func text(value string) []byte { return tlv(0x04, []byte(value)) }

func message(id byte, op []byte) []byte { return tlv(0x30, tlv(0x02, []byte{id}), op) }

func bindMessage(id byte, dn, password string) []byte {
	return message(id, tlv(0x60, tlv(0x02, []byte{3}), text(dn), tlv(0x80, []byte(password))))
}

func searchMessage(id byte, dn string, scope byte) []byte {
	zero := []byte{0}
	return message(id, tlv(0x63, text(dn), tlv(0x0a, []byte{scope}), tlv(0x0a, zero), tlv(0x02, zero), tlv(0x02, zero), tlv(0x01, zero),
		tlv(0x87, []byte("objectClass")), tlv(0x30)))
}

func TestBounds(t *testing.T) {
	t.Parallel()
	d := start(t, h.Options{}, ", max_connections: 2")
	key := d.principal("wiki", "").Key
	app := d.as(serviceDN("wiki"), key)
	nested := func(depth int) string {
		return strings.Repeat("(!", depth-1) + "(uid=x)" + strings.Repeat(")", depth-1)
	}
	h.Check(t, app.try(base, nested(32)))
	wantCode(t, app.try(base, nested(33)), ldap.LDAPResultAdminLimitExceeded)
	h.Check(t, app.try(base, "(|"+strings.Repeat("(gidNumber=1)", 999)+")"))
	wantCode(t, app.try(base, "(|"+strings.Repeat("(uid=x)", 1000)+")"), ldap.LDAPResultAdminLimitExceeded)

	second, third := d.as(serviceDN("wiki"), key), d.dial()
	wantCode(t, third.Bind(serviceDN("wiki"), key), ldap.LDAPResultBusy)
	second.Close()
	h.Eventually(t, func() error { return third.Bind(serviceDN("wiki"), key) })

	for sent, code := range map[string]uint16{
		"\x30\x84\x00\x01\x00\x01": ldap.LDAPResultAdminLimitExceeded,
		"\x30\x80":                 ldap.LDAPResultProtocolError,
		"GET / HTTP/1.1\r\n\r\n":   ldap.LDAPResultProtocolError,
	} {
		c := d.raw()
		c.send([]byte(sent))
		c.isDisconnectedWith(code)
	}

	// What is sent behind StartTLS must not pass for protected.
	c := d.raw()
	c.send(message(1, tlv(0x77, tlv(0x80, []byte("1.3.6.1.4.1.1466.20037")))), searchMessage(2, "", 0))
	_, code := c.result()
	h.Equal(t, "StartTLS with more behind it", code, ldap.LDAPResultOperationsError)
	c.result()
	d.Stop()
	c.isDisconnectedWith(ldap.LDAPResultUnavailable)

	start(t, h.Options{}, ", idle_timeout: 1s").raw().isDisconnectedWith(ldap.LDAPResultAdminLimitExceeded)
}
