package smtp

import (
	"net/netip"
	"testing"
)

func TestHelloName(t *testing.T) {
	for _, c := range [][3]string{
		{"mx1.example.org", "192.0.2.1", "mx1.example.org"}, {"box", "192.0.2.1", "[192.0.2.1]"}, {"", "::ffff:192.0.2.1", "[192.0.2.1]"},
		{"my_box.lan", "2001:db8::1", "[IPv6:2001:db8::1]"}, {"192.0.2.9", "fe80::1%eth0", "[IPv6:fe80::1]"},
	} {
		if got := helloName(c[0], netip.MustParseAddr(c[1])); got != c[2] {
			t.Errorf("%q at %s greets as %s, want %s", c[0], c[1], got, c[2])
		}
	}
}
