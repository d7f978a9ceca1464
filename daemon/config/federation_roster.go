package config

import (
	"slices"
	"strings"

	"accountserver/validators"
)

// LinkRules say which existing user a first sign-in is linked to. Each string names a claim.
type LinkRules struct {
	ExternalID   string            `yaml:"external_id"`
	Attributes   map[string]string `yaml:"attributes"`
	Username     string            `yaml:"username"`
	EmailDomains []string          `yaml:"email_domains"`
}

func (r *LinkRules) check(c *checker) {
	for name, claim := range r.Attributes {
		if _, err := validators.AttributeName(name); err != nil {
			c.fault("attributes", "has a name that %s", err)
		} else if claim == "" {
			c.fault("attributes", "must name a claim for %s", name)
		}
	}
	for i, given := range r.EmailDomains {
		var err error
		if r.EmailDomains[i], err = validators.Domain(given); err != nil {
			c.fault(indexed("email_domains", i), "%v", err)
		}
	}
}

// SyncRules say what each sign-in brings up to date.
type SyncRules struct {
	Fields      []string `yaml:"fields"`
	GroupsClaim string   `yaml:"groups_claim"`
	// Groups has the claim's values by each group's canonical name.
	Groups map[string][]string `yaml:"groups"`
}

var syncedFields = []string{"display_name", "first_name", "last_name", "email", "attributes"}

func (r *SyncRules) check(c *checker) {
	for i, field := range r.Fields {
		if !slices.Contains(syncedFields, field) {
			c.fault(indexed("fields", i), "must be one of %s", strings.Join(syncedFields, ", "))
		}
	}
	if len(r.Groups) == 0 {
		return
	}
	canonical := map[string][]string{}
	for given, values := range r.Groups {
		name, err := validators.Label(given)
		if err != nil {
			c.fault("groups", "takes the names of this server's groups as its keys, and %q %s", given, err)
		} else if slices.Contains(values, "") {
			c.fault("groups", "has an empty value for %s", name)
		}
		canonical[name] = append(canonical[name], values...)
	}
	r.Groups = canonical
}

// checkRoster holds link and sync against the rest of the provider's settings.
func (p *IdentityProvider) checkRoster(c *checker) {
	switch {
	case p.Sync.GroupsClaim != "" || len(p.Sync.Groups) == 0:
	case p.OIDC != nil:
		p.Sync.GroupsClaim = "groups"
	case p.LDAP != nil:
		p.Sync.GroupsClaim = "memberOf"
	default:
		p.Sync.GroupsClaim = "http://schemas.microsoft.com/ws/2008/06/identity/claims/groups"
	}
	if slices.Contains(p.Sync.Fields, "attributes") && len(p.Claims.Attributes) == 0 {
		c.fault("sync.fields", "has attributes, but claims.attributes names none")
	}
	if p.OIDC == nil && !p.TrustEmail && (len(p.Link.EmailDomains) > 0 || slices.Contains(p.Sync.Fields, "email")) {
		c.warn("trust_email", "is not set, and only OpenID Connect says that an address is verified: no address will be linked or kept up to date")
	}
}
