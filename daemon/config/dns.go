package config

import (
	"net/url"
	"strings"
	"time"

	"accountserver/validators"
)

// maxZoneBytes leaves room for _acme-challenge and the longest label of a user.
const maxZoneBytes = 253 - len("_acme-challenge.") - 64

// DNSKeys is the top-level keys of DNS publishing.
type DNSKeys struct {
	// DNS is nil when nothing is published.
	DNS *DNS `yaml:"dns"`
}

// DNS is the dns section.
type DNS struct {
	// Zone is canonical, with no trailing dot.
	Zone     string   `yaml:"zone"`
	PowerDNS PowerDNS `yaml:"powerdns"`
	// ReservedLabels are kept from users, beside the built-in ones.
	ReservedLabels    []string `yaml:"reserved_labels"`
	MaxNamesPerUser   int      `yaml:"max_names_per_user"`
	ReconcileInterval Duration `yaml:"reconcile_interval"`
}

func (d *DNS) setDefaults() {
	d.MaxNamesPerUser, d.ReconcileInterval = defaultOwnerLimit, Duration(10*time.Minute)
}

func (d *DNS) check(c *checker) {
	zone, err := validators.Domain(d.Zone)
	if d.Zone = zone; err != nil {
		c.fault("zone", "%v", err)
	} else if len(zone) > maxZoneBytes {
		c.fault("zone", "must be at most %d characters long", maxZoneBytes)
	}
	for i, label := range d.ReservedLabels {
		if d.ReservedLabels[i] = strings.ToLower(label); !validators.IsDNSLabel(d.ReservedLabels[i]) {
			c.fault(indexed("reserved_labels", i), "must be one label, such as shop")
		}
	}
	atLeast(c, "max_names_per_user", d.MaxNamesPerUser, 0)
	c.positive("reconcile_interval", d.ReconcileInterval)
}

// PowerDNS says how to reach its HTTP API.
type PowerDNS struct {
	URL string `yaml:"url"`
	// APIKey is also set when it comes from APIKeyFile.
	APIKey     Secret `yaml:"api_key"`
	APIKeyFile Path   `yaml:"api_key_file"`
}

func (p *PowerDNS) check(c *checker) {
	u, err := url.Parse(p.URL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil ||
		u.RawQuery != "" || strings.Trim(u.Path, "/") != "" && strings.Trim(u.Path, "/") != "api/v1" {
		c.fault("url", "must be a scheme, host and port, such as http://127.0.0.1:8081")
	}
	if c.secretOrFile("api_key", &p.APIKey, p.APIKeyFile); p.APIKey == "" && p.APIKeyFile == "" {
		c.fault("api_key", "or else api_key_file is required")
	}
}
