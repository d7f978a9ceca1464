package validators

import (
	"errors"
	"net"
	"net/url"
	"strings"

	"golang.org/x/net/idna"
)

const maxCertificateURIBytes = 1000

var certificateHosts = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.VerifyDNSLength(true))

// CertificateHost checks a DNS name for a private certificate, and returns it in
// lower case and punycode. It may have a single label, or begin with "*.".
func CertificateHost(s string) (string, error) {
	if len(s) > maxDomainInput {
		return "", errDomainLength
	}
	rest, wild := strings.CutPrefix(s, "*.")
	host, err := certificateHosts.ToASCII(nfc(strings.TrimSuffix(rest, ".")))
	// IDNA encodes some text, such as what is not UTF-8, to a name that it refuses itself.
	again, errAgain := certificateHosts.ToASCII(host)
	switch {
	case err != nil || errAgain != nil || again != host || host == "" || strings.HasSuffix(host, "."):
		return "", errors.New("must be a host name")
	case net.ParseIP(host) != nil:
		return "", errors.New("must be a host name, not an IP address")
	case wild:
		return "*." + host, nil
	}
	return host, nil
}

// CertificateURI checks an absolute URI that a certificate can hold.
func CertificateURI(s string) (*url.URL, error) {
	uri, err := url.Parse(s)
	if err != nil || len(s) > maxCertificateURIBytes || strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' }) ||
		uri.Scheme == "" || uri.Host+uri.Opaque == "" || uri.User != nil {
		return nil, errors.New("must be an absolute URI in ASCII, with no space and no password")
	}
	if host := uri.Hostname(); strings.Contains("."+host+".", "..") && uri.Host != "" {
		return nil, errors.New("must have no empty label in its host")
	}
	return uri, nil
}
