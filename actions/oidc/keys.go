package oidc

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"slices"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
	"accountserver/internal/secrets"
)

const (
	// keyNotice is how long a key is published before it signs, for clients that fetch the keys by the clock.
	keyNotice = 24 * time.Hour
	// keyOverlap is how long a key stays published after its last signature. It is far longer
	// than an ID token lasts, since applications send an expired one to sign out.
	keyOverlap = 30 * 24 * time.Hour
	maxKeys    = 32
	rsaBits    = 2048
)

func storedKeys(ctx context.Context, tables backend.Tables) ([]backend.OIDCKey, error) {
	return tables.OIDCKeys().List(ctx, backend.OIDCKeyFilter{}, backend.Span{Limit: maxKeys})
}

// generateKeys makes one key of each algorithm. It is slow.
func (s *Service) generateKeys() (keys []backend.OIDCKey, err error) {
	for _, algorithm := range []api.SigningAlgorithm{api.SigningRS256, api.SigningES256} {
		var private crypto.Signer
		if algorithm == api.SigningRS256 {
			private, err = rsa.GenerateKey(rand.Reader, rsaBits)
		} else {
			private, err = keypair.NewKey()
		}
		if err != nil {
			return nil, err
		}
		pem, err := keypair.EncodeKey(private)
		if err != nil {
			return nil, err
		}
		id := secrets.NewID()
		keys = append(keys, backend.OIDCKey{ID: id, Algorithm: string(algorithm), PrivateKey: s.pipeline.Keyring.Seal([]byte(pem), keyLabel(id))})
	}
	return keys, nil
}

// replaceKeys has fresh keys sign from a time on. Of the old ones it deletes those that
// have expired or would now never sign, and with revoke all of them.
func replaceKeys(ctx context.Context, tx *actions.Tx, fresh []backend.OIDCKey, from time.Time, revoke bool) error {
	old, err := storedKeys(ctx, tx)
	if err != nil {
		return err
	}
	kept, end := 0, backend.TimeOf(from.Add(keyOverlap))
	for _, key := range old {
		if revoke || key.SignsFrom >= backend.TimeOf(from) || key.ExpiresAt.Passed(tx.Now) {
			_, err = tx.OIDCKeys().Delete(ctx, backend.OIDCKeyFilter{ID: &key.ID})
		} else if kept++; key.ExpiresAt == 0 || key.ExpiresAt > end {
			key.ExpiresAt = end
			err = tx.OIDCKeys().Update(ctx, &key)
		}
		if err != nil {
			return err
		}
	}
	if kept+len(fresh) > maxKeys {
		return actions.ConflictAt("revoke_old", "%d keys are published already: wait until some expire, or set revoke_old", kept)
	}
	tx.Invalidate(keysTag)
	for _, key := range fresh {
		key.SignsFrom = backend.TimeOf(from)
		if err := tx.OIDCKeys().Insert(ctx, &key); err != nil {
			return err
		}
		actions.Note(tx, actions.Subject{Object: "oidc_key:" + key.ID}, nil, new(viewKey(key)))
	}
	return nil
}

// addKeysIf makes keys that sign after notice, if due says so both before and in the transaction.
func (s *Service) addKeysIf(ctx context.Context, notice time.Duration, due func([]backend.OIDCKey) bool) error {
	if keys, err := storedKeys(ctx, s.pipeline.Read()); err != nil || !due(keys) {
		return err
	}
	fresh, err := s.generateKeys()
	if err != nil {
		return err
	}
	return s.pipeline.Perform(ctx, api.OIDCKeyRotate.Path, func(ctx context.Context, tx *actions.Tx) error {
		if keys, err := storedKeys(ctx, tx); err != nil || !due(keys) {
			return err
		}
		return replaceKeys(ctx, tx, fresh, tx.Now.Add(notice), false)
	})
}

func (s *Service) makeFirstKeys(ctx context.Context) error {
	return s.addKeysIf(ctx, 0, func(keys []backend.OIDCKey) bool { return len(keys) == 0 })
}

func (s *Service) renewKeys(ctx context.Context) error {
	now, err := s.pipeline.TrustedNow()
	if err != nil {
		return err
	}
	dueIfFrom := backend.TimeOf(now.Add(keyNotice - s.provider.KeyLifetime))
	return s.addKeysIf(ctx, keyNotice, func(keys []backend.OIDCKey) bool {
		return !slices.ContainsFunc(keys, func(key backend.OIDCKey) bool { return key.SignsFrom > dueIfFrom })
	})
}

func (s *Service) rotateKeys(_ context.Context, c *actions.Call, request *api.OIDCKeyRotateRequest) (actions.Change[api.OIDCKeysReply], error) {
	if err := c.Err(); err != nil {
		return nil, err
	}
	fresh, err := s.generateKeys()
	return func(ctx context.Context, tx *actions.Tx) (api.OIDCKeysReply, error) {
		if err := replaceKeys(ctx, tx, fresh, tx.Now, request.RevokeOld); err != nil {
			return api.OIDCKeysReply{}, err
		}
		return viewKeys(ctx, tx, tx.Now)
	}, err
}

func (s *Service) listKeys(ctx context.Context, _ *actions.Call, _ *api.Empty) (api.OIDCKeysReply, error) {
	return viewKeys(ctx, s.pipeline.Read(), s.pipeline.Now())
}

func viewKeys(ctx context.Context, tables backend.Tables, now time.Time) (reply api.OIDCKeysReply, err error) {
	keys, err := storedKeys(ctx, tables)
	for _, key := range keys {
		if !key.ExpiresAt.Passed(now) {
			reply.Keys = append(reply.Keys, viewKey(key))
		}
	}
	return reply, err
}

func viewKey(key backend.OIDCKey) api.OIDCKey {
	return api.OIDCKey{ID: key.ID, Algorithm: api.SigningAlgorithm(key.Algorithm), SignsFrom: key.SignsFrom.Std(), ExpiresAt: key.ExpiresAt.Std()}
}
