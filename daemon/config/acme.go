package config

import (
	"crypto/x509"
	"net"
	"strconv"
	"strings"

	"accountserver/internal/textfile"
	"accountserver/validators"
)

// ACMEKeys is the top-level key of certificates.
type ACMEKeys struct {
	// ACME is nil when no certificates are ordered.
	ACME *ACME `yaml:"acme"`
}

// ACME is the acme section.
type ACME struct {
	// DirectoryURL is the CA of the users' certificates. Without it, only profiles order.
	DirectoryURL string `yaml:"directory_url"`
	Email        string `yaml:"email"`
	CA           Path   `yaml:"ca"`
	// Resolvers all have a port.
	Resolvers     []string `yaml:"resolvers"`
	OrdersPerWeek int      `yaml:"orders_per_week"`
	// ZoneOrdersPerWeek is 0 for no limit.
	ZoneOrdersPerWeek int `yaml:"zone_orders_per_week"`

	// RootsPEM is the content of CA.
	RootsPEM string `yaml:"-"`
}

func (a *ACME) setDefaults() { a.OrdersPerWeek = 10 }

func (a *ACME) check(c *checker) {
	atLeast(c, "orders_per_week", a.OrdersPerWeek, 1)
	atLeast(c, "zone_orders_per_week", a.ZoneOrdersPerWeek, 0)
	if a.ZoneOrdersPerWeek == 0 && strings.HasPrefix(a.DirectoryURL, "https://acme-v02.api.letsencrypt.org/") {
		c.warn("zone_orders_per_week", "is not set, so a few users can spend the 50 certificates a week that Let's Encrypt gives a domain")
	}
	var err error
	if a.DirectoryURL != "" {
		if a.DirectoryURL, err = validators.SiteURL(a.DirectoryURL); err != nil {
			c.fault("directory_url", "%v", err)
		} else if !strings.HasPrefix(a.DirectoryURL, "https:") {
			c.warn("directory_url", "is not https, so anyone on the way can pose as the CA")
		}
	}
	if a.Email != "" {
		if a.Email, err = validators.ContactAddress(a.Email); err != nil {
			c.fault("email", "%v", err)
		}
	}
	if a.CA != "" {
		a.readRoots(c)
	}
	for i, resolver := range a.Resolvers {
		if net.ParseIP(resolver) != nil {
			a.Resolvers[i] = net.JoinHostPort(resolver, "53")
		}
		host, port, _ := net.SplitHostPort(a.Resolvers[i])
		if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || host == "" {
			c.fault(indexed("resolvers", i), "must be an IP address, or HOST:PORT")
		}
	}
}

func (a *ACME) readRoots(c *checker) {
	text, err := textfile.Read(string(a.CA))
	if err != nil {
		c.fault("ca", "%v", err)
	} else if !x509.NewCertPool().AppendCertsFromPEM([]byte(text)) {
		c.fault("ca", "%s holds no certificate in PEM", a.CA)
	}
	a.RootsPEM = text
}
