package federation

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"accountserver/validators"
)

// Requirements keep out people whom a provider knows, but who are not the
// operator's. Google, for one, proves anybody's identity to any client.
type Requirements struct {
	// Claims has, for each claim, the values of which it must have one.
	Claims map[string][]string
	// EmailDomains, unless empty, must hold the domain of a verified address. They are canonical.
	EmailDomains []string
}

// vouchesFor reports whether the provider has verified an address. The claim
// email_verified speaks of the claim email, and of no other.
func (p *Provider) vouchesFor(claims Claims, address string) bool {
	return address != "" && (p.TrustEmail || claims.First("email_verified") == "true" && claims.First("email") == address)
}

// checkRequirements names the one that is not met, but no value of the person's.
func (p *Provider) checkRequirements(claims Claims) error {
	for _, name := range slices.Sorted(maps.Keys(p.Require.Claims)) {
		if !slices.ContainsFunc(claims[name], func(value string) bool { return slices.Contains(p.Require.Claims[name], value) }) {
			return fmt.Errorf("%w: the claim %s has none of the values in require.claims", ErrUnproved, name)
		}
	}
	if len(p.Require.EmailDomains) == 0 {
		return nil
	}
	address := first(claims, p.sources().email)
	if !p.vouchesFor(claims, address) {
		return fmt.Errorf("%w: require.email_domains needs a verified address", ErrUnproved)
	}
	at := strings.LastIndexByte(address, '@')
	if domain, err := validators.Domain(address[at+1:]); at < 0 || err != nil || !slices.Contains(p.Require.EmailDomains, domain) {
		return fmt.Errorf("%w: the address is in none of require.email_domains", ErrUnproved)
	}
	return nil
}
