package config

import (
	"accountserver"
	"accountserver/validators"
)

// AccessKeys is the topic's top-level keys.
type AccessKeys struct {
	CertificateGrants []CertificateGrant `yaml:"certificate_grants"`
}

// CertificateGrant gives permissions to the client certificates that tls.ca
// signed for one common name.
type CertificateGrant struct {
	CN          string   `yaml:"cn"`
	Permissions []string `yaml:"permissions"`
	// Tenant is "" for everywhere.
	Tenant string `yaml:"tenant"`
}

func (g *CertificateGrant) check(c *checker) {
	if g.CN == "" {
		c.fault("cn", "is required")
	}
	if len(g.Permissions) == 0 {
		c.fault("permissions", "is required")
	}
	for i, given := range g.Permissions {
		permission, err := validators.Permission(accountserver.Permission(given))
		if g.Permissions[i] = string(permission); err != nil {
			c.fault(indexed("permissions", i), "%v", err)
		}
	}
	if g.Tenant != "" || c.has("tenant") {
		var err error
		if g.Tenant, err = validators.Label(g.Tenant); err != nil {
			c.fault("tenant", "%v", err)
		}
	}
}
