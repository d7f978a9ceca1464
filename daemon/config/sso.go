package config

import "accountserver/internal/sso"

// SSO is the sso section. Tickets are refused unless PublicKey is set.
type SSO struct {
	PublicKey Path   `yaml:"public_key"`
	Domain    string `yaml:"domain"`
	Service   string `yaml:"service"`
	// Groups, when empty, admits every valid ticket.
	Groups     []string `yaml:"groups"`
	AdminGroup string   `yaml:"admin_group"`
	// FieldOrder is "expiry_first" or "nonce_first".
	FieldOrder string `yaml:"field_order"`
}

func (s *SSO) setDefaults() { s.FieldOrder = "expiry_first" }

func (s *SSO) check(c *checker) {
	c.oneOf("field_order", s.FieldOrder, "expiry_first", "nonce_first")
	c.notBlank("groups", s.Groups)
	if s.PublicKey == "" {
		if s.Domain != "" || s.Service != "" || s.AdminGroup != "" || len(s.Groups) > 0 {
			c.warn("public_key", "is not set, so every SSO ticket is refused")
		}
		return
	}
	if _, err := sso.ReadPublicKey(string(s.PublicKey)); err != nil {
		c.fault("public_key", "%v", err)
	}
	if s.Domain == "" {
		c.fault("domain", "is required with public_key")
	}
	if s.Service == "" {
		c.fault("service", "is required with public_key")
	}
}
