package certs

import (
	"context"
	"crypto"
	"errors"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/keypair"
	"accountserver/internal/secrets"
)

// accountID changes with the directory, so that certificates from a CA that was
// configured earlier can still be revoked there.
func accountID(profile *backend.ACMEProfile) string {
	return secrets.Digest(profile.Name + " " + profile.DirectoryURL)[:32]
}

func accountLabel(id string) string { return "acme_accounts/" + id }

func (s *Service) newSealedKey(label string) (secrets.Sealed, error) {
	key, err := keypair.NewKey()
	if err != nil {
		return "", err
	}
	text, err := keypair.EncodeKey(key)
	return s.pipeline.Keyring.Seal([]byte(text), label), err
}

func (s *Service) openKey(sealed secrets.Sealed, label string) (crypto.Signer, error) {
	text, err := s.pipeline.Keyring.Open(sealed, label)
	if err != nil {
		return nil, err
	}
	return keypair.ParseKey(string(text))
}

// signIn reaches a profile's CA, and registers there the first time.
func (s *Service) signIn(ctx context.Context, profile *backend.ACMEProfile) (CA, error) {
	account, err := s.pipeline.Read().ACMEAccounts().Get(ctx, backend.ACMEAccountFilter{ID: new(accountID(profile))})
	if errors.Is(err, backend.ErrNotFound) {
		account, err = s.newAccount(ctx, profile)
	}
	if err != nil {
		return nil, err
	}
	ca, err := s.dial(account, profile)
	if err != nil || account.URL != "" && account.Email == profile.Email {
		return ca, err
	}
	if err := s.register(ctx, ca, account, profile); err != nil {
		ca.Close()
		return nil, err
	}
	return ca, nil
}

// newAccount stores the key before the CA sees it, so that a crash makes no second account.
func (s *Service) newAccount(ctx context.Context, profile *backend.ACMEProfile) (account *backend.ACMEAccount, err error) {
	id := accountID(profile)
	key, err := s.newSealedKey(accountLabel(id))
	if err != nil {
		return nil, err
	}
	err = s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) (err error) {
		if account, err = tx.ACMEAccounts().Get(ctx, backend.ACMEAccountFilter{ID: &id}); !errors.Is(err, backend.ErrNotFound) {
			return err
		}
		account = &backend.ACMEAccount{ID: id, Profile: profile.Name, DirectoryURL: profile.DirectoryURL, Key: key}
		return tx.ACMEAccounts().Insert(ctx, account)
	})
	return account, err
}

func (s *Service) dial(account *backend.ACMEAccount, profile *backend.ACMEProfile) (CA, error) {
	key, err := s.openKey(account.Key, accountLabel(account.ID))
	if err != nil {
		return nil, err
	}
	return s.options.Network.Dial(CALogin{DirectoryURL: account.DirectoryURL, RootsPEM: profile.RootsPEM, Key: key, AccountURL: account.URL})
}

func (s *Service) register(ctx context.Context, ca CA, account *backend.ACMEAccount, profile *backend.ACMEProfile) (err error) {
	var bindingKey []byte
	if profile.BindingID != "" {
		if bindingKey, err = s.pipeline.Keyring.Open(profile.BindingKey, profileLabel(profile, "eab")); err != nil {
			return err
		}
	}
	if account.URL, err = ca.Register(ctx, profile.Email, profile.BindingID, bindingKey); err != nil {
		return err
	}
	account.Email = profile.Email
	return s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error { return tx.ACMEAccounts().Update(ctx, account) })
}

// forgetRegistration has the next order register the same key again.
func forgetRegistration(ctx context.Context, tx *actions.Tx, id string) error {
	account, err := tx.ACMEAccounts().Get(ctx, backend.ACMEAccountFilter{ID: &id})
	if err != nil {
		return err
	}
	account.URL = ""
	return tx.ACMEAccounts().Update(ctx, account)
}
