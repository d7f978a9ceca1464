package idp

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"accountserver/actions/federation"
)

// algorithms has none that works with a shared secret.
var algorithms = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

type oidcProvider struct {
	issuer    string
	config    oidc.Config
	client    *http.Client
	discovery published[discovery]
}

type discovery struct {
	provider *oidc.Provider
	keys     oidc.KeySet
}

// NewOIDC returns the provider that is discovered at issuer. security may be
// nil, for the system's roots.
func NewOIDC(issuer, clientID string, security *tls.Config, now func() time.Time) federation.OIDCProvider {
	p := &oidcProvider{issuer: issuer, config: oidc.Config{ClientID: clientID, SupportedSigningAlgs: algorithms, Now: now}}
	client := newHTTPClient(security)
	p.client = client
	p.discovery.fetch = func(ctx context.Context) (discovery, error) {
		discovered, err := oidc.NewProvider(oidc.ClientContext(ctx, client), issuer)
		if err != nil {
			return discovery{}, err
		}
		var document struct {
			Keys string `json:"jwks_uri"`
		}
		err = discovered.Claims(&document)
		return discovery{discovered, oidc.NewRemoteKeySet(oidc.ClientContext(context.Background(), client), document.Keys)}, err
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

func (p *oidcProvider) Verify(ctx context.Context, idToken, nonce, accessToken string) (_ federation.Claims, expires time.Time, err error) {
	discovered, err := p.discovery.get(ctx, p.config.Now())
	if err != nil {
		return nil, expires, err
	}
	keys := watchedKeys{KeySet: discovered.keys}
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
	claims := claimsOf(raw)
	switch {
	case nonce == "" || token.Nonce != nonce:
		return nil, expires, unproved(errors.New("the token has another nonce"))
	case len(token.Audience) > 1 && claims.First("azp") != p.config.ClientID:
		return nil, expires, unproved(errors.New("the token was issued to another of its audiences"))
	}
	if accessToken != "" {
		err = p.addUserInfo(ctx, discovered.provider, token, accessToken, claims)
	}
	return claims, token.Expiry, err
}

func claimsOf(raw map[string]json.RawMessage) federation.Claims {
	claims := federation.Claims{}
	for name, value := range raw {
		var list []json.RawMessage
		if json.Unmarshal(value, &list) != nil {
			list = []json.RawMessage{value}
		}
		for _, item := range list {
			claims[name] = append(claims[name], claimText(item))
		}
	}
	return claims
}

// claimText keeps a number's digits as they are, and gives "" for an object or a list.
func claimText(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) == nil || value[0] == '{' || value[0] == '[' {
		return text
	}
	return string(value)
}
