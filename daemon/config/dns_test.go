package config

import (
	"strings"
	"testing"
)

func TestDNSAndExpiryFaults(t *testing.T) {
	for text, keys := range map[string][]string{
		"dns: {max_names_per_user: -1}": {"dns.zone", "dns.powerdns.url", "dns.powerdns.api_key", "dns.max_names_per_user"},
		"dns: {zone: com, powerdns: {url: 'http://127.0.0.1:8081/pdns', api_key_file: missing}, reserved_labels: [a.b], reconcile_interval: 0}": {
			"dns.zone", "dns.powerdns.url", "dns.powerdns.api_key_file", "dns.reserved_labels[0]", "dns.reconcile_interval",
		},
		"expiry: {max_delete_percent: 101}": {"expiry.max_delete_percent"},
	} {
		_, err := Parse([]byte(text), t.TempDir())
		for _, key := range keys {
			if err == nil || !strings.Contains(err.Error(), key+":") {
				t.Errorf("%s: no fault of %s in %v", text, key, err)
			}
		}
	}
}
