package auth

import (
	"context"
	"errors"

	"accountserver/actions"
	"accountserver/backend"
)

// upgrade replaces a weak hash by a strong one of the same password.
type upgrade struct {
	UserID string `json:"user_id"`
	Old    string `json:"old"`
	New    string `json:"new"`
	// Encryption is the user's key wrapped anew, since the old wrapping would
	// stay as cheap a way to guess the password as the old hash was.
	Encryption *backend.Encryption `json:"encryption,omitzero"`
}

// prepareUpgrade returns nil if none is due. It gives up on any failure, such as
// a busy hasher: that must not fail a good sign-in, and the next one tries again.
func (s *Service) prepareUpgrade(ctx context.Context, cl *claim, password string) *upgrade {
	if trial := s.trial.Load(); !cl.weakHash || trial != nil && !trial.Verified {
		return nil
	}
	u := &upgrade{UserID: cl.account.ID, Old: cl.account.PasswordHash}
	key, err := s.unwrapKey(ctx, cl.account, password)
	if err == nil && key != "" {
		u.Encryption, err = s.wrapKey(ctx, key, password)
	}
	if err == nil {
		u.New, err = s.options.Hasher.Hash(ctx, password)
	}
	if err != nil {
		s.pipeline.Log.Debug("a hash was not upgraded", "error", err)
		return nil
	}
	return u
}

func (s *Service) upgradeHash(ctx context.Context, cl *claim, password string) {
	if u := s.prepareUpgrade(ctx, cl, password); u != nil {
		s.upgrades.Run(ctx, *u)
	}
}

func (s *Service) storeUpgrade(ctx context.Context, tx *actions.Tx, u upgrade) error {
	if trial := s.trial.Load(); s.options.Directory != nil && (trial == nil || !trial.Verified) {
		return nil
	}
	account, err := tx.EditByID(ctx, u.UserID)
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	if err == nil {
		u.apply(account)
	}
	return err
}

// apply leaves alone a password that was changed meanwhile.
func (u *upgrade) apply(account *backend.Account) {
	if u == nil || account.PasswordHash != u.Old {
		return
	}
	account.PasswordHash = u.New
	if u.Encryption != nil && u.Encryption.PublicKey == account.Credentials.PublicKey() {
		account.Credentials.Encryption = u.Encryption
	}
}
