package oidc

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/go-jose/go-jose/v4"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/keypair"
)

// keysTag is invalidated by every change to the signing keys.
const keysTag cache.Tag = "oidc-keys"

// keySet is the stored keys, opened, in the order in which they sign.
type keySet []signingKey

type signingKey struct {
	backend.OIDCKey
	signer jose.Signer
	public jose.JSONWebKey
}

func keyLabel(id string) string { return "oidc_keys/" + id }

func (s *Service) currentKeys(ctx context.Context, c *actions.Call) (keySet, error) {
	keys, err := s.keys.Get(ctx, struct{}{}, func(ctx context.Context) (cache.Loaded[keySet], error) {
		rows, err := storedKeys(ctx, s.pipeline.Read())
		keys := make(keySet, len(rows))
		for i := 0; i < len(rows) && err == nil; i++ {
			keys[i], err = s.openKey(rows[i])
		}
		return cache.Loaded[keySet]{Value: keys, Tags: []cache.Tag{keysTag}, Bytes: 8000 * len(rows)}, err
	})
	return keys, cmp.Or(err, c.RequireCurrent(keysTag))
}

func (s *Service) openKey(row backend.OIDCKey) (signingKey, error) {
	pem, err := s.pipeline.Keyring.Open(row.PrivateKey, keyLabel(row.ID))
	if err != nil {
		return signingKey{}, err
	}
	private, err := keypair.ParseKey(string(pem))
	if err != nil {
		return signingKey{}, err
	}
	pair := jose.JSONWebKey{Key: private, KeyID: row.ID, Algorithm: row.Algorithm, Use: "sig"}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(row.Algorithm), Key: pair}, new(jose.SignerOptions).WithType("JWT"))
	return signingKey{OIDCKey: row, signer: signer, public: pair.Public()}, err
}

// signing returns the key whose turn it is, or the first if the clock is before them all.
func (keys keySet) signing(algorithm string, now time.Time) (found *signingKey) {
	for i := range keys {
		if keys[i].Algorithm == algorithm && (found == nil || keys[i].SignsFrom.Passed(now)) {
			found = &keys[i]
		}
	}
	return found
}

func (keys keySet) published(now time.Time) jose.JSONWebKeySet {
	set := jose.JSONWebKeySet{Keys: []jose.JSONWebKey{}}
	for _, key := range keys {
		if !key.ExpiresAt.Passed(now) {
			set.Keys = append(set.Keys, key.public)
		}
	}
	return set
}

func (keys keySet) verify(token string, now time.Time) (payload []byte, ok bool) {
	parsed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.RS256, jose.ES256})
	if err == nil {
		payload, err = parsed.Verify(keys.published(now))
	}
	return payload, err == nil
}

func (s *Service) getKeySet(ctx context.Context, c *actions.Call, _ *api.Empty) (api.OIDCKeySetReply, error) {
	keys, err := s.currentKeys(ctx, c)
	if err != nil {
		return api.OIDCKeySetReply{}, err
	}
	text, err := json.Marshal(keys.published(s.pipeline.Now()))
	return api.OIDCKeySetReply{KeySet: string(text)}, err
}
