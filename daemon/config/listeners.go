package config

import (
	"fmt"
	"net"
	"strconv"

	"accountserver"
	"accountserver/validators"
)

// ListenerKeys is the top-level key of further listeners.
type ListenerKeys struct {
	Listeners []Listener `yaml:"listeners"`
}

func (k *ListenerKeys) check(c *checker) {
	addrs := map[string]bool{}
	for i, listener := range k.Listeners {
		if listener.Addr != "" && addrs[listener.Addr] {
			c.fault(fmt.Sprintf("listeners[%d].addr", i), "is that of an earlier listener")
		}
		addrs[listener.Addr] = true
	}
}

// Listener is an address beside the main one. It inherits nothing of http_server.tls.
type Listener struct {
	Addr   string         `yaml:"addr"`
	TLS    ListenerTLS    `yaml:"tls" alias:"tls_config"`
	Policy ListenerPolicy `yaml:"policy"`
}

func (l *Listener) check(c *checker) {
	_, port, _ := net.SplitHostPort(l.Addr)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		c.fault("addr", "must be HOST:PORT")
	}
}

// ListenerTLS has Cert and Key, or Issuer and Names, or neither: the listener
// then has the certificate that the daemon makes for itself.
type ListenerTLS struct {
	Cert Path `yaml:"cert"`
	Key  Path `yaml:"key"`
	// Issuer is the name of one of the server's own CAs.
	Issuer string   `yaml:"issuer"`
	Names  []string `yaml:"names"`
	CA     Path     `yaml:"ca"`
	// ClientAuth is "required" or "optional" after a load.
	ClientAuth string `yaml:"client_auth"`
	ACL        ACL    `yaml:"acl"`
	// MinVersion is "1.2" or "1.3" after a load.
	MinVersion string `yaml:"min_version"`
}

func (t *ListenerTLS) check(c *checker) {
	checkTLSFiles(c, t.Cert, t.Key, t.CA)
	if !c.has("client_auth") {
		if t.ClientAuth = "optional"; t.CA != "" {
			t.ClientAuth = "required"
		}
	}
	c.oneOf("client_auth", t.ClientAuth, "required", "optional")
	if !c.has("min_version") {
		t.MinVersion = "1.2"
	}
	c.oneOf("min_version", t.MinVersion, "1.2", "1.3")
	if t.CA == "" && len(t.ACL) > 0 {
		c.fault("acl", "needs ca, which verifies the clients' certificates")
	}
	if t.Issuer != "" || len(t.Names) > 0 {
		t.checkIssuer(c)
	}
}

func (t *ListenerTLS) checkIssuer(c *checker) {
	var err error
	if t.Issuer, err = validators.Label(t.Issuer); err != nil {
		c.fault("issuer", "%v", err)
	}
	if t.Cert != "" {
		c.fault("issuer", "cannot be used together with cert; keep one")
	}
	if len(t.Names) == 0 {
		c.fault("names", "is required with issuer")
	}
	for i, name := range t.Names {
		if net.ParseIP(name) != nil {
			continue
		}
		if t.Names[i], err = validators.CertificateHost(name); err != nil {
			c.fault(indexed("names", i), "must be a host name or an IP address")
		}
	}
}

// ListenerPolicy is what a call must meet, beyond its own access rule.
type ListenerPolicy struct {
	ReadOnly           bool `yaml:"read_only"`
	PrincipalForWrites bool `yaml:"principal_for_writes"`
	// Fingerprints are SHA-256 in lower-case hex after a load.
	Fingerprints []string `yaml:"fingerprints"`
	// Permissions must all be held, in Tenant or else everywhere.
	Permissions []string `yaml:"permissions"`
	Tenant      string   `yaml:"tenant"`
}

func (p *ListenerPolicy) check(c *checker) {
	var err error
	if c.has("fingerprints") && len(p.Fingerprints) == 0 {
		c.fault("fingerprints", "is empty; to admit any certificate, leave it out")
	}
	for i, given := range p.Fingerprints {
		if p.Fingerprints[i], err = validators.Fingerprint(given); err != nil {
			c.fault(indexed("fingerprints", i), "%v", err)
		}
	}
	for i, given := range p.Permissions {
		permission, err := validators.Permission(accountserver.Permission(given))
		if p.Permissions[i] = string(permission); err != nil {
			c.fault(indexed("permissions", i), "%v", err)
		}
	}
	if !c.has("tenant") {
		return
	}
	if p.Tenant, err = validators.Label(p.Tenant); err != nil {
		c.fault("tenant", "%v", err)
	}
	if len(p.Permissions) == 0 {
		c.fault("tenant", "needs permissions, which are then asked for in it")
	}
}
