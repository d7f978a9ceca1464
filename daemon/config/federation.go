package config

import (
	"net"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/validators"
)

// FederationKeys is the top-level key of identity providers.
type FederationKeys struct {
	Providers []IdentityProvider `yaml:"identity_providers"`
}

func (k *FederationKeys) check(c *checker) {
	names := map[string]bool{}
	for i, provider := range k.Providers {
		if provider.Name != "" && names[provider.Name] {
			c.fault(indexed("identity_providers", i)+".name", "is the name of an earlier provider")
		}
		names[provider.Name] = true
	}
}

// IdentityProvider is an outside service that signs users in. Exactly one of
// OIDC, SAML and LDAP is set.
type IdentityProvider struct {
	Name   string `yaml:"name"`
	Tenant string `yaml:"tenant"`
	// Lifetime is that of the users it creates; 0 leaves it to expiry.lifetime.
	Lifetime             Duration      `yaml:"lifetime"`
	SuppliesSecondFactor bool          `yaml:"supplies_second_factor"`
	LinkedOnly           bool          `yaml:"linked_only"`
	KeepDomain           bool          `yaml:"keep_domain"`
	TrustEmail           bool          `yaml:"trust_email"`
	Claims               ClaimNames    `yaml:"claims"`
	Require              Requirements  `yaml:"require"`
	Link                 LinkRules     `yaml:"link"`
	Sync                 SyncRules     `yaml:"sync"`
	OIDC                 *OIDCProvider `yaml:"oidc"`
	SAML                 *SAMLProvider `yaml:"saml"`
	LDAP                 *LDAPProvider `yaml:"ldap"`
}

func (p *IdentityProvider) check(c *checker) {
	var err error
	if p.Name, err = validators.Label(p.Name); err != nil {
		c.fault("name", "%s", err)
	}
	if p.Tenant != "" {
		if p.Tenant, err = validators.Label(p.Tenant); err != nil {
			c.fault("tenant", "%s", err)
		}
	}
	if c.has("lifetime") {
		c.positive("lifetime", p.Lifetime)
	}
	types := 0
	for _, given := range []bool{p.OIDC != nil, p.SAML != nil, p.LDAP != nil} {
		if given {
			types++
		}
	}
	if types != 1 {
		c.fault("", "must have exactly one of oidc, saml and ldap")
	}
	open := !p.LinkedOnly && len(p.Require.Claims) == 0 && len(p.Require.EmailDomains) == 0
	if open && p.OIDC != nil && p.OIDC.Issuer == "https://accounts.google.com" {
		c.warn("require", "is not set, so anyone with a Google account gets a user: require the claim hd, or set linked_only")
	}
	p.checkRoster(c)
	for name := range p.Claims.Attributes {
		if _, err := validators.AttributeName(name); err != nil {
			c.fault("claims.attributes", "has a name that %s", err)
		}
	}
}

// Requirements is what a person's claims must hold at each sign-in.
type Requirements struct {
	Claims       map[string][]string `yaml:"claims"`
	EmailDomains []string            `yaml:"email_domains"`
}

func (r *Requirements) check(c *checker) {
	for name, values := range r.Claims {
		if len(values) == 0 || slices.Contains(values, "") {
			c.fault("claims", "must list one or more values for %s, none of them empty", name)
		}
	}
	for i, given := range r.EmailDomains {
		var err error
		if r.EmailDomains[i], err = validators.Domain(given); err != nil {
			c.fault(indexed("email_domains", i), "%v", err)
		}
	}
}

// ClaimNames says which claim fills each field of a user. "" is the default of
// the provider's type.
type ClaimNames struct {
	Subject     string            `yaml:"subject"`
	Username    string            `yaml:"username"`
	Email       string            `yaml:"email"`
	DisplayName string            `yaml:"display_name"`
	FirstName   string            `yaml:"first_name"`
	LastName    string            `yaml:"last_name"`
	Attributes  map[string]string `yaml:"attributes"`
}

// OIDCProvider is an OpenID Connect provider.
type OIDCProvider struct {
	Issuer   string     `yaml:"issuer"`
	ClientID string     `yaml:"client_id"`
	TLS      *ClientTLS `yaml:"tls" alias:"tls_config"`
}

func (p *OIDCProvider) check(c *checker) {
	checkProviderURL(c, "issuer", p.Issuer)
	if p.ClientID == "" {
		c.fault("client_id", "is required")
	}
}

// SAMLProvider is a SAML identity provider, and this server's role towards it.
type SAMLProvider struct {
	Issuer       string     `yaml:"issuer"`
	MetadataURL  string     `yaml:"metadata_url"`
	MetadataFile Path       `yaml:"metadata_file"`
	TLS          *ClientTLS `yaml:"tls" alias:"tls_config"`
	EntityID     string     `yaml:"entity_id"`
	ACSURL       string     `yaml:"acs_url"`
	Cert         Path       `yaml:"cert"`
	Key          Path       `yaml:"key"`
}

func (p *SAMLProvider) check(c *checker) {
	if p.Issuer == "" {
		c.fault("issuer", "is required: the entityID in the provider's metadata")
	}
	if p.EntityID == "" {
		c.fault("entity_id", "is required: the name by which the provider knows this service")
	}
	checkProviderURL(c, "acs_url", p.ACSURL)
	checkTLSFiles(c, p.Cert, p.Key, "")
	if (p.MetadataURL == "") == (p.MetadataFile == "") {
		c.fault("metadata_url", "or else metadata_file is required, but not both")
	} else if p.MetadataURL != "" {
		checkProviderURL(c, "metadata_url", p.MetadataURL)
	} else if _, err := os.ReadFile(string(p.MetadataFile)); err != nil {
		c.fault("metadata_file", "%v", err)
	}
}

func checkProviderURL(c *checker, key, text string) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.User != nil ||
		u.Scheme != "https" && (u.Scheme != "http" || u.Hostname() != "localhost" && !net.ParseIP(u.Hostname()).IsLoopback()) {
		c.fault(key, "must be an https URL, or an http one on loopback")
	}
}

// LDAPProvider is an outside directory that checks passwords.
type LDAPProvider struct {
	URI      string     `yaml:"uri"`
	StartTLS bool       `yaml:"start_tls"`
	TLS      *ClientTLS `yaml:"tls" alias:"tls_config"`
	// BindDN is empty for an anonymous search.
	BindDN           string   `yaml:"bind_dn"`
	BindPassword     Secret   `yaml:"bind_pw"`
	BindPasswordFile Path     `yaml:"bind_pw_file"`
	BaseDN           string   `yaml:"base_dn"`
	Filter           string   `yaml:"filter"`
	Timeout          Duration `yaml:"timeout"`
}

func (p *LDAPProvider) setDefaults() { p.Filter, p.Timeout = "(uid={login})", Duration(10*time.Second) }

func (p *LDAPProvider) check(c *checker) {
	(&LDAP{URI: p.URI, StartTLS: p.StartTLS, TLS: p.TLS}).checkURI(c)
	if parsed, err := goldap.ParseDN(p.BaseDN); err != nil || len(parsed.RDNs) == 0 {
		c.fault("base_dn", "must be a distinguished name, such as ou=People,dc=example,dc=com")
	}
	if c.secretOrFile("bind_pw", &p.BindPassword, p.BindPasswordFile); (p.BindDN == "") != (p.BindPassword == "") {
		c.fault("bind_dn", "and bind_pw or bind_pw_file go together")
	}
	if _, err := goldap.CompileFilter(p.Filter); err != nil || !strings.Contains(p.Filter, "{login}") {
		c.fault("filter", "must be an LDAP filter that holds {login}, such as (uid={login})")
	}
	c.positive("timeout", p.Timeout)
}
