package auth

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// MailKey returns a user's P-256 pair, or nil if it has no encryption keys. The
// pair is made when it is first asked for, which needs no password. On a follower
// that fails as unavailable, so the leader answers instead.
func MailKey(ctx context.Context, p *actions.Pipeline, account *backend.Account) (key *backend.MailKey, err error) {
	if key = currentMailKey(account); key != nil || !account.Credentials.HasEncryptionKeys() {
		return key, nil
	}
	made, err := newMailKey(account.Credentials.PublicKey())
	if err != nil {
		return nil, err
	}
	err = p.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		present, err := backend.OrNil(tx.EditByID(ctx, account.ID))
		if err != nil {
			return err
		}
		if present == nil || sameKeys(account, present) != nil {
			return errors.Join(backend.ErrUnavailable, errors.New("a user's keys changed while its mail key was made"))
		}
		if key = currentMailKey(present); key == nil {
			key, present.Credentials.MailKey = made, made
		}
		return nil
	})
	return key, err
}

func currentMailKey(account *backend.Account) *backend.MailKey {
	if key := account.Credentials.MailKey; key != nil && key.Recipient == account.Credentials.PublicKey() {
		return key
	}
	return nil
}

func newMailKey(recipient string) (*backend.MailKey, error) {
	pair, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	public, publicErr := x509.MarshalPKIXPublicKey(&pair.PublicKey)
	private, privateErr := x509.MarshalPKCS8PrivateKey(pair)
	encrypted, err := secrets.EncryptTo(recipient, oneLinePEM("PRIVATE KEY", private))
	key := &backend.MailKey{Recipient: recipient, PublicKey: oneLinePEM("PUBLIC KEY", public), PrivateKey: encrypted}
	return key, errors.Join(publicErr, privateErr, err)
}

// oneLinePEM is the form in which Dovecot takes a key from its user database.
func oneLinePEM(kind string, der []byte) string {
	return base64.StdEncoding.EncodeToString(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
}
