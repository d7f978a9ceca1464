package oidc

import (
	"context"
	"fmt"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/zitadel/oidc/v3/pkg/crypto"
	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// idToken is the claims of an ID token.
type idToken struct {
	Issuer          string `json:"iss"`
	Audience        string `json:"aud"`
	IssuedAt        int64  `json:"iat"`
	ExpiresAt       int64  `json:"exp"`
	Nonce           string `json:"nonce,omitzero"`
	AccessTokenHash string `json:"at_hash"`
	SessionID       string `json:"sid"`
	api.OIDCClaims
}

func (s *Service) signIDToken(ctx context.Context, c *actions.Call, client *backend.OIDCClient, accessToken string, token idToken) (string, error) {
	keys, err := s.currentKeys(ctx, c)
	if err != nil {
		return "", err
	}
	key := keys.signing(client.SigningAlgorithm, s.pipeline.Now())
	if key == nil {
		return "", fmt.Errorf("there is no %s key to sign an ID token with", client.SigningAlgorithm)
	}
	token.Issuer, token.Audience = s.provider.Issuer, client.ID
	if token.AccessTokenHash, err = protocol.ClaimHash(accessToken, jose.SignatureAlgorithm(key.Algorithm)); err != nil {
		return "", err
	}
	payload, err := json.Marshal(token, jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return "", err
	}
	return crypto.SignPayload(payload, key.signer)
}

// readIDToken returns nil unless a published key has signed the token. It is for
// hints, so a token that has expired counts too.
func (s *Service) readIDToken(ctx context.Context, c *actions.Call, text string) (*idToken, error) {
	keys, err := s.currentKeys(ctx, c)
	if err != nil {
		return nil, err
	}
	var token idToken
	if payload, signed := keys.verify(text, s.pipeline.Now()); signed && json.Unmarshal(payload, &token) == nil && token.Issuer == s.provider.Issuer {
		return &token, nil
	}
	return nil, nil
}
