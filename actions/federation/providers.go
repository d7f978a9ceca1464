package federation

import (
	"context"
	"errors"
	"time"
)

// ErrUnproved means that what was shown does not prove an identity. Any other
// error of an identity provider means that it could not be asked.
var ErrUnproved = errors.New("the identity is not proved")

// Claims is what an identity provider says of a person: the values of each claim.
type Claims map[string][]string

// First returns the first value of a claim, or "".
func (c Claims) First(name string) string {
	if len(c[name]) == 0 {
		return ""
	}
	return c[name][0]
}

// ClaimNameID is the claim that holds a SAML assertion's NameID, unless that is transient.
const ClaimNameID = "NameID"

// OIDCProvider is an OpenID Connect provider.
type OIDCProvider interface {
	// Verify checks an ID token's signature, issuer, audience, times and nonce. With
	// an access token, it adds the claims that the provider has at UserInfo.
	Verify(ctx context.Context, idToken, nonce, accessToken string) (claims Claims, expires time.Time, err error)
}

// SAMLProvider is a SAML identity provider, and this server's role towards it.
type SAMLProvider interface {
	// Metadata describes this server, and needs no answer from the provider.
	Metadata() ([]byte, error)
	// RedirectURL carries an authentication request with this id.
	RedirectURL(ctx context.Context, requestID, relayState string) (string, error)
	// Verify checks a response's signature, issuer, audience, recipient and
	// times, and that it answers this request.
	Verify(ctx context.Context, response []byte, requestID string) (Claims, error)
}

// Directory is an outside LDAP directory that checks passwords.
type Directory interface {
	// Find returns the entry of a login with these attributes, or ErrUnproved.
	Find(ctx context.Context, login string, attributes []string) (dn string, claims Claims, err error)
	// Verify binds as an entry.
	Verify(ctx context.Context, dn, password string) error
}
