package idp

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"accountserver/actions/federation"
)

// algorithms has none that works with a shared secret.
var algorithms = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

type oidcProvider struct {
	issuer string
	config oidc.Config
	keys   published[oidc.KeySet]
}

// NewOIDC returns the provider that is discovered at issuer. security may be
// nil, for the system's roots.
func NewOIDC(issuer, clientID string, security *tls.Config, now func() time.Time) federation.OIDCProvider {
	p := &oidcProvider{issuer: issuer, config: oidc.Config{ClientID: clientID, SupportedSigningAlgs: algorithms, Now: now}}
	client := newHTTPClient(security)
	p.keys.fetch = func(ctx context.Context) (oidc.KeySet, error) {
		discovered, err := oidc.NewProvider(oidc.ClientContext(ctx, client), issuer)
		if err != nil {
			return nil, err
		}
		var document struct {
			Keys string `json:"jwks_uri"`
		}
		err = discovered.Claims(&document)
		return oidc.NewRemoteKeySet(oidc.ClientContext(context.Background(), client), document.Keys), err
	}
	return p
}

// watchedKeys tells keys that could not be fetched from a wrong signature, which
// the verifier's own error does not.
type watchedKeys struct {
	oidc.KeySet
	outage error
}

func (k *watchedKeys) VerifySignature(ctx context.Context, token string) ([]byte, error) {
	payload, err := k.KeySet.VerifySignature(ctx, token)
	// Only the failure of a fetch has a cause.
	k.outage = errors.Unwrap(err)
	return payload, err
}

func (p *oidcProvider) Verify(ctx context.Context, idToken, nonce string) (_ federation.Claims, expires time.Time, err error) {
	var keys watchedKeys
	if keys.KeySet, err = p.keys.get(ctx, p.config.Now()); err != nil {
		return nil, expires, err
	}
	token, err := oidc.NewVerifier(p.issuer, &keys, &p.config).Verify(ctx, idToken)
	if keys.outage != nil {
		return nil, expires, keys.outage
	}
	var raw map[string]json.RawMessage
	if err == nil {
		err = token.Claims(&raw)
	}
	if err != nil {
		return nil, expires, unproved(err)
	}
	claims := federation.Claims{}
	for name, value := range raw {
		claims[name] = claimText(value)
	}
	switch {
	case nonce == "" || token.Nonce != nonce:
		return nil, expires, unproved(errors.New("the token has another nonce"))
	case len(token.Audience) > 1 && claims["azp"] != p.config.ClientID:
		return nil, expires, unproved(errors.New("the token was issued to another of its audiences"))
	}
	return claims, token.Expiry, nil
}

// claimText keeps a number's digits as they are, and gives "" for an object.
func claimText(value json.RawMessage) string {
	var text string
	var list []json.RawMessage
	switch {
	case json.Unmarshal(value, &text) == nil, value[0] == '{':
		return text
	case json.Unmarshal(value, &list) != nil:
		return string(value)
	case len(list) > 0 && list[0][0] != '[':
		return claimText(list[0])
	}
	return ""
}
