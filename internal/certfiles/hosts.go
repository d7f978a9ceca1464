package certfiles

import (
	"crypto/x509"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

// hostSet is what a certificate must name, in canonical form and without repeats.
type hostSet struct {
	names     []string
	addresses []net.IP
}

// hostNames admits underscores, which machines' own names often have.
var hostNames = idna.New(idna.MapForLookup(), idna.StrictDomainName(false), idna.CheckHyphens(false), idna.VerifyDNSLength(true))

func parseHosts(hosts []string) (hostSet, error) {
	var set hostSet
	for _, host := range slices.Concat([]string{"localhost", "127.0.0.1", "::1"}, hosts) {
		if host == "" {
			continue
		}
		if addr, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
			ip := net.IP(addr.AsSlice())
			if !ip.IsUnspecified() && !slices.ContainsFunc(set.addresses, ip.Equal) {
				set.addresses = append(set.addresses, ip)
			}
			continue
		}
		name, err := hostNames.ToASCII(strings.TrimSuffix(host, "."))
		if err != nil || !utf8.ValidString(host) || strings.ContainsFunc(strings.TrimPrefix(name, "*."), notInHostName) {
			return hostSet{}, fmt.Errorf("certificate host %q is neither a host name nor an IP address", host)
		}
		if !slices.Contains(set.names, name) {
			set.names = append(set.names, name)
		}
	}
	return set, nil
}

func notInHostName(r rune) bool {
	return !strings.ContainsRune("abcdefghijklmnopqrstuvwxyz0123456789-_.", r)
}

func (s hostSet) coveredBy(cert *x509.Certificate) bool {
	for _, name := range s.names {
		if !slices.Contains(cert.DNSNames, name) {
			return false
		}
	}
	for _, ip := range s.addresses {
		if !slices.ContainsFunc(cert.IPAddresses, ip.Equal) {
			return false
		}
	}
	return true
}
