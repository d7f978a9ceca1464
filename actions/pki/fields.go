package pki

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/internal/keypair"
	"accountserver/validators"
)

const (
	rsaBits = 3072
	// maxNameChars is RFC 5280's bound on a common name and an organisation.
	maxNameChars = 64
	maxListItems = 100
	// maxSerialBits is more than the 20 bytes of RFC 5280, which some CAs exceed.
	maxSerialBits = 256
)

var extendedUsages = map[api.PKIUsage]x509.ExtKeyUsage{api.PKIClient: x509.ExtKeyUsageClientAuth, api.PKIServer: x509.ExtKeyUsageServerAuth}

// validity checks a number of seconds, and returns otherwise if none was sent.
func validity(field actions.Field, asked *int64, otherwise time.Duration) time.Duration {
	if asked == nil {
		return otherwise
	}
	if most := int64(maxValidity / time.Second); *asked < 1 || *asked > most {
		field.Fault("must be between 1 and %d", most)
	}
	return seconds(*asked)
}

func subjectName(c *actions.Call, commonName, organization string) pkix.Name {
	name, err := validators.Text(commonName, maxNameChars)
	if c.At("common_name").Check(err) && name == "" {
		c.At("common_name").Fault("must not be empty")
	}
	subject := pkix.Name{CommonName: name}
	if organization = c.At("organization").Take(validators.Text(organization, maxNameChars)); organization != "" {
		subject.Organization = []string{organization}
	}
	return subject
}

// each checks the items of a list of at most limit.
func each[Given, Checked any](field actions.Field, items []Given, limit int, check func(Given) (Checked, error)) []Checked {
	if len(items) > limit {
		field.Fault("must have at most %d items", limit)
		return nil
	}
	var all []Checked
	for i, item := range items {
		if checked, err := check(item); field.Index(i).Check(err) {
			all = append(all, checked)
		}
	}
	return all
}

func ipAddress(text string) (net.IP, error) {
	if ip := net.ParseIP(text); ip != nil {
		return ip, nil
	}
	return nil, errors.New("must be an IP address")
}

func emailAddress(text string) (string, error) {
	address, err := validators.ContactAddress(text)
	if err == nil && strings.ContainsFunc(address, func(r rune) bool { return r > '~' }) {
		return "", errors.New("must be in ASCII before the @")
	}
	return address, err
}

func crlURL(c *actions.Call, given string) string {
	return c.At("crl_url").Optional(given, func(text string) (string, error) {
		uri, err := validators.CertificateURI(text)
		if err == nil && (uri.Host == "" || uri.Scheme != "http" && uri.Scheme != "https") {
			err = errors.New("must be an http or https URL")
		}
		return text, err
	})
}

// userURI escapes the name, so that it cannot reach into another's path.
func userURI(prefix, username string) (*url.URL, error) {
	return url.Parse(prefix + url.PathEscape(username))
}

func uriPrefix(text string) (string, error) {
	uri, err := validators.CertificateURI(text)
	if err == nil && (uri.RawQuery+uri.Fragment != "" || uri.Opaque+uri.Path == "" || !strings.HasSuffix(text, "/") && !strings.HasSuffix(text, ":")) {
		err = errors.New("must end in / or :, as spiffe://example.org/user/ does, and have no query")
	}
	return text, err
}

// leafTemplate is all that a request says of a certificate, but its key and its times.
func leafTemplate(c *actions.Call, request *api.PKICertificateIssueRequest) x509.Certificate {
	template := x509.Certificate{
		Subject:        subjectName(c, request.CommonName, request.Organization),
		DNSNames:       each(c.At("dns_names"), request.DNSNames, maxListItems, validators.CertificateHost),
		IPAddresses:    each(c.At("ip_addresses"), request.IPAddresses, maxListItems, ipAddress),
		EmailAddresses: each(c.At("email_addresses"), request.EmailAddresses, maxListItems, emailAddress),
		URIs:           each(c.At("uris"), request.URIs, maxListItems, validators.CertificateURI),
	}
	serves := slices.Contains(request.Usages, api.PKIServer)
	if len(request.Usages) == 0 || slices.Contains(request.Usages, api.PKIClient) {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageClientAuth)
	}
	if serves {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	}
	if serves && len(request.DNSNames)+len(request.IPAddresses)+len(request.URIs) == 0 {
		c.At("dns_names").Fault("or ip_addresses or uris is required for a server, as clients ignore the common name")
	}
	return template
}

// importedChain checks the field chain_pem. It is nil if that is faulty.
func importedChain(c *actions.Call, text string) []*x509.Certificate {
	chain, err := keypair.ParseChain(text)
	if err == nil && chain[0].SerialNumber.BitLen() > maxSerialBits {
		err = errors.New("has a serial number that is too long")
	}
	if !c.At("chain_pem").Check(err) {
		return nil
	}
	return chain
}

func newKey(algorithm api.PKIAlgorithm) (crypto.Signer, error) {
	switch algorithm {
	case api.PKIRSA:
		return rsa.GenerateKey(rand.Reader, rsaBits)
	case api.PKIEd25519:
		_, key, err := ed25519.GenerateKey(rand.Reader)
		return key, err
	default:
		return keypair.NewKey()
	}
}

// subjectKey is the key that a certificate is for.
type subjectKey struct {
	public crypto.PublicKey
	// privatePEM is set if the server made it.
	privatePEM string
}

// keyFor takes the key of a CSR, or else makes one. It is slow, and so is the
// last of a request's checks: it returns the faults of all of them.
func keyFor(c *actions.Call, asked api.PKIKey) (key subjectKey, err error) {
	if asked.CSR != "" {
		if asked.Algorithm != "" {
			c.At("algorithm").Fault("cannot be given together with csr")
		}
		if csr, err := keypair.ParseCSR(asked.CSR); c.At("csr").Check(err) {
			key.public = csr.PublicKey
		}
	}
	if err := c.Err(); err != nil || asked.CSR != "" {
		return key, err
	}
	private, err := newKey(asked.Algorithm)
	if err != nil {
		return key, err
	}
	key.public = private.Public()
	key.privatePEM, err = keypair.EncodeKey(private)
	return key, err
}
