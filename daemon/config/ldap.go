package config

import (
	"net"
	"net/url"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
)

// LDAPKeys is the top-level key of the LDAP store.
type LDAPKeys struct {
	// LDAP, unless nil, keeps accounts in a directory.
	LDAP *LDAP `yaml:"ldap"`
}

// LDAP is the ldap section.
type LDAP struct {
	URI      string `yaml:"uri"`
	StartTLS bool   `yaml:"start_tls"`
	// TLS is nil for the system's roots and no client certificate.
	TLS    *ClientTLS `yaml:"tls" alias:"tls_config"`
	BindDN string     `yaml:"bind_dn"`
	// BindPassword is filled from BindPasswordFile.
	BindPassword     Secret   `yaml:"bind_pw"`
	BindPasswordFile Path     `yaml:"bind_pw_file"`
	BaseDN           string   `yaml:"base_dn"`
	Timeout          Duration `yaml:"timeout"`
	PoolSize         int      `yaml:"pool_size"`
}

func (l *LDAP) setDefaults() { l.Timeout, l.PoolSize = Duration(10*time.Second), 16 }

func (l *LDAP) check(c *checker) {
	l.checkURI(c)
	for _, dn := range [][2]string{{"bind_dn", l.BindDN}, {"base_dn", l.BaseDN}} {
		if parsed, err := goldap.ParseDN(dn[1]); err != nil || len(parsed.RDNs) == 0 {
			c.fault(dn[0], "must be a distinguished name, such as one that ends in dc=example,dc=com")
		}
	}
	if c.secretOrFile("bind_pw", &l.BindPassword, l.BindPasswordFile); l.BindPassword == "" && l.BindPasswordFile == "" {
		c.fault("bind_pw", "is required, or else bind_pw_file")
	}
	c.positive("timeout", l.Timeout)
	between(c, "pool_size", l.PoolSize, 1, 1024)
}

func (l *LDAP) checkURI(c *checker) {
	uri, err := url.Parse(l.URI)
	if err != nil || uri.Scheme != "ldap" && uri.Scheme != "ldaps" || uri.Hostname() == "" ||
		uri.User != nil || len(uri.Path) > 1 || uri.RawQuery != "" {
		c.fault("uri", "must have the form ldap://HOST[:PORT] or ldaps://HOST[:PORT]")
		return
	}
	encrypted := uri.Scheme == "ldaps" || l.StartTLS
	switch host := uri.Hostname(); {
	case uri.Scheme == "ldaps" && l.StartTLS:
		c.fault("start_tls", "cannot be used with ldaps://, which is encrypted from the start")
	case !encrypted && l.TLS != nil:
		c.fault("tls", "needs an ldaps:// URI or start_tls: true")
	case !encrypted && host != "localhost" && !net.ParseIP(host).IsLoopback():
		c.warn("uri", "sends the bind password and every hash unencrypted; use ldaps:// or start_tls")
	}
}
