package auth

import (
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// SealedCredentials returns the sealed values among an account's confirmed
// credentials, by the label that each is sealed with.
func SealedCredentials(account *backend.Account) map[string]*secrets.Sealed {
	sealed := map[string]*secrets.Sealed{}
	if app := account.Credentials.TOTP; app != nil {
		sealed[totpLabel(account)] = &app.Secret
	}
	if recovery := account.Credentials.Recovery; recovery != nil {
		sealed[hintLabel(account)] = &recovery.Hint
	}
	return sealed
}
