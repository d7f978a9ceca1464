package config

import (
	"net"
	"strconv"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/server/ldap"
	"accountserver/validators"
)

// LDAPServerKeys is the top-level key of the LDAP front end.
type LDAPServerKeys struct {
	// LDAPServer, unless nil, serves LDAP.
	LDAPServer *LDAPServer `yaml:"ldap_server"`
}

// LDAPServer is the ldap_server section.
type LDAPServer struct {
	// At least one of the two addresses is set.
	Addr      string        `yaml:"addr"`
	LDAPSAddr string        `yaml:"ldaps_addr"`
	BaseDN    string        `yaml:"base_dn"`
	TLS       LDAPServerTLS `yaml:"tls"`
	// Attributes maps LDAP attributes to the canonical names of users' attributes.
	Attributes     map[string]string `yaml:"attributes"`
	MaxConnections int               `yaml:"max_connections"`
	IdleTimeout    Duration          `yaml:"idle_timeout"`
}

func (l *LDAPServer) setDefaults() { l.MaxConnections, l.IdleTimeout = 4096, Duration(20*time.Minute) }

func (l *LDAPServer) check(c *checker) {
	if l.Addr == "" && l.LDAPSAddr == "" {
		c.fault("addr", "is required, or else ldaps_addr")
	}
	for _, addr := range [][2]string{{"addr", l.Addr}, {"ldaps_addr", l.LDAPSAddr}} {
		_, port, _ := net.SplitHostPort(addr[1])
		if n, err := strconv.ParseUint(port, 10, 16); addr[1] != "" && (err != nil || n == 0) {
			c.fault(addr[0], "must be HOST:PORT")
		}
	}
	if parsed, err := goldap.ParseDN(l.BaseDN); err != nil || len(parsed.RDNs) == 0 {
		c.fault("base_dn", "must be a distinguished name, such as dc=example,dc=org")
	}
	for name, source := range l.Attributes {
		var err error
		if l.Attributes[name], err = validators.AttributeName(source); err != nil {
			c.fault("attributes."+name, "%v", err)
		}
	}
	if err := ldap.CheckAttributes(l.Attributes); err != nil {
		c.fault("attributes", "%v", err)
	}
	atLeast(c, "max_connections", l.MaxConnections, 1)
	c.positive("idle_timeout", l.IdleTimeout)
}

// LDAPServerTLS has neither file where the HTTPS listener's certificate is used.
type LDAPServerTLS struct {
	Cert Path `yaml:"cert"`
	Key  Path `yaml:"key"`
}

func (t *LDAPServerTLS) check(c *checker) { checkTLSFiles(c, t.Cert, t.Key, "") }
