package federation

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"accountserver/api"
)

// ClaimNames says which claim fills each field of a user. "" is the default of
// the provider's type.
type ClaimNames struct {
	Subject, Username, Email, DisplayName, FirstName, LastName string
	// Attributes has the claim of each attribute.
	Attributes map[string]string
}

// sources lists, for each field, the claims to try in turn.
type sources struct{ subject, username, email, displayName, firstName, lastName []string }

const (
	microsoftClaims = "http://schemas.microsoft.com/identity/claims/"
	soapClaims      = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"
)

var defaultSources = map[api.ProviderType]sources{
	api.ProviderOIDC: {
		subject: []string{"sub"}, username: []string{"preferred_username", "email", "upn"}, email: []string{"email"},
		displayName: []string{"name"}, firstName: []string{"given_name"}, lastName: []string{"family_name"},
	},
	api.ProviderSAML: {
		// Azure AD's NameID is an address, which may pass to another person.
		subject:  []string{microsoftClaims + "objectidentifier", ClaimNameID},
		username: []string{soapClaims + "emailaddress", soapClaims + "name"}, email: []string{soapClaims + "emailaddress"},
		displayName: []string{microsoftClaims + "displayname"},
		firstName:   []string{soapClaims + "givenname"}, lastName: []string{soapClaims + "surname"},
	},
	api.ProviderLDAP: {
		subject: []string{"entryUUID", "objectGUID"}, username: []string{"uid", "sAMAccountName"}, email: []string{"mail"},
		displayName: []string{"displayName", "cn"}, firstName: []string{"givenName"}, lastName: []string{"sn"},
	},
}

func (p *Provider) sources() sources {
	or := func(configured string, usual []string) []string {
		if configured == "" {
			return usual
		}
		return []string{configured}
	}
	names, usual := p.Claims, defaultSources[p.Type]
	return sources{
		subject: or(names.Subject, usual.subject), username: or(names.Username, usual.username), email: or(names.Email, usual.email),
		displayName: or(names.DisplayName, usual.displayName),
		firstName:   or(names.FirstName, usual.firstName), lastName: or(names.LastName, usual.lastName),
	}
}

// claimsInUse is what a directory has to be asked for.
func (p *Provider) claimsInUse() []string {
	from := p.sources()
	all := slices.Concat(from.subject, from.username, from.email, from.displayName, from.firstName, from.lastName)
	all = slices.AppendSeq(all, maps.Keys(p.Require.Claims))
	all = slices.DeleteFunc(append(append(all, p.Link.claims()...), p.Sync.GroupsClaim), func(name string) bool { return name == "" })
	return slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(all, maps.Values(p.Claims.Attributes)))))
}

func first(claims Claims, names []string) (value string) {
	for _, name := range names {
		value = cmp.Or(value, claims.First(name))
	}
	return value
}

// newUser maps claims to a user, which is yet to be validated.
func (p *Provider) newUser(claims Claims, now time.Time) *api.NewUser {
	from := p.sources()
	user := &api.NewUser{
		Name: first(claims, from.username), Tenant: p.Tenant, Email: first(claims, from.email), Attributes: map[string]string{},
		DisplayName: first(claims, from.displayName), FirstName: first(claims, from.firstName), LastName: first(claims, from.lastName),
	}
	if !p.KeepDomain {
		user.Name, _, _ = strings.Cut(user.Name, "@")
	}
	user.EmailVerified = p.vouchesFor(claims, user.Email)
	for attribute, claim := range p.Claims.Attributes {
		if value := claims.First(claim); value != "" {
			user.Attributes[attribute] = value
		}
	}
	if p.Lifetime > 0 {
		user.ExpiresAt = now.Add(p.Lifetime)
	}
	return user
}
