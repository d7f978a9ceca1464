package auth

import (
	"context"
	"errors"

	"filippo.io/age"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// In this file a key is the private half of a user's pair, as an age identity.

func newKey() (string, error) {
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return "", err
	}
	return identity.String(), nil
}

// FirstKeys makes the key pair of a user who has no other credential yet.
func (s *Service) FirstKeys(ctx context.Context, password string) (*backend.Encryption, error) {
	key, err := newKey()
	if err != nil {
		return nil, err
	}
	return s.wrapKey(ctx, key, password)
}

// wrapKey wraps a key under a main password.
func (s *Service) wrapKey(ctx context.Context, key, password string) (*backend.Encryption, error) {
	identity, err := age.ParseX25519Identity(key)
	if err != nil {
		return nil, err
	}
	box, err := newBox(ctx, s.options.Hasher.DeriveKey, password, key)
	return &backend.Encryption{PublicKey: identity.Recipient().String(), Box: box}, err
}

// newBox leaves the box empty if key is "", for installKey to fill one day.
func newBox(ctx context.Context, derive secrets.KDF, secret, key string) (secrets.Lockbox, error) {
	box, err := secrets.NewLockbox(ctx, derive, secret)
	if err == nil && key != "" {
		err = box.Put(key)
	}
	return box, err
}

// unwrapKey opens a user's key by its main password. It is "" if there is none.
func (s *Service) unwrapKey(ctx context.Context, account *backend.Account, password string) (string, error) {
	if account.Credentials.Encryption == nil {
		return "", nil
	}
	return openBox(ctx, account, &account.Credentials.Encryption.Box, s.options.Hasher.DeriveKey, password)
}

// openBox opens one of a user's boxes by a secret that is known to be right.
func openBox(ctx context.Context, account *backend.Account, box *secrets.Lockbox, derive secrets.KDF, secret string) (string, error) {
	if !account.Credentials.HasEncryptionKeys() {
		return "", nil
	}
	key, err := box.Open(ctx, derive, secret)
	if errors.Is(err, secrets.ErrLocked) {
		return "", accountserver.CodeConflict.Errorf("the encryption key is wrapped under an earlier password, since the hash was replaced from outside: recover the account by its answer")
	}
	return key, err
}

// installKey sets a user's wrapped key, and gives a new key to its other boxes.
func installKey(held *backend.Credentials, wrapped *backend.Encryption, key string) error {
	known := held.PublicKey() == wrapped.PublicKey
	if held.Encryption = wrapped; known {
		return nil
	}
	for i := range held.AppPasswords {
		if err := held.AppPasswords[i].Box.Put(key); err != nil {
			return err
		}
	}
	if held.Recovery != nil {
		return held.Recovery.Box.Put(key)
	}
	return nil
}

// sameKeys refuses work that was prepared for a key which the user no longer has.
func sameKeys(prepared, present *backend.Account) error {
	if prepared.Credentials.PublicKey() != present.Credentials.PublicKey() {
		return accountserver.CodeConflict.Errorf("the user's encryption keys changed meanwhile: send the request again")
	}
	return nil
}

func (s *Service) enableEncryption(ctx context.Context, c *actions.Call, request *api.Proof) (actions.Change[api.UserReply], error) {
	p, err := s.prove(ctx, c, request)
	if err != nil {
		return nil, err
	}
	key, err := newKey()
	if err != nil {
		return nil, err
	}
	wrapped, err := s.wrapKey(ctx, key, request.CurPassword)
	return proved(p, func(ctx context.Context, tx *actions.Tx) (api.UserReply, error) {
		if held := &tx.Account.Credentials; !held.HasEncryptionKeys() {
			if err := installKey(held, wrapped, key); err != nil {
				return api.UserReply{}, err
			}
		}
		return savedUser(ctx, tx, tx.Account)
	}), err
}
