package access

import (
	"context"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// MustStandOnSecondFactor refuses a login session, an API key or a certificate of a user
// who has a second factor, unless that credential was made with the factor. Ask it before
// making anything that outlasts the call and lets someone in, for any user or principal.
// Otherwise a stolen password would stay useful after its owner has enrolled.
func MustStandOnSecondFactor(ctx context.Context, tx *actions.Tx) error {
	caller := tx.Caller
	if caller.UserID == "" || tx.Proved(caller.UserID) {
		return nil
	}
	account, err := tx.Accounts().ByID(ctx, caller.UserID)
	if err != nil {
		return unknownCaller(err, "account")
	}
	if !account.Credentials.HasSecondFactor() {
		return nil
	}
	stands, err := standsOnSecondFactor(ctx, tx)
	if err == nil && !stands {
		return accountserver.CodeForbidden.Errorf("the caller's user has a second factor, and this credential was made without it: sign in with the factor")
	}
	return err
}

// standsOnSecondFactor takes the issuer of an SSO ticket at its word.
func standsOnSecondFactor(ctx context.Context, tx *actions.Tx) (bool, error) {
	if id, ok := strings.CutPrefix(tx.Caller.Credential, sessionCredential); ok {
		session, err := tx.Sessions().Get(ctx, backend.SessionFilter{ID: &id})
		if err != nil {
			return false, unknownCaller(err, "login session")
		}
		return session.SecondFactor, nil
	}
	if id, ok := strings.CutPrefix(tx.Caller.Credential, keyCredential); ok {
		key, err := tx.APIKeys().Get(ctx, backend.APIKeyFilter{ID: &id})
		if err != nil {
			return false, unknownCaller(err, "API key")
		}
		return key.SecondFactor, nil
	}
	if id, ok := strings.CutPrefix(tx.Caller.Credential, IssuedCredential); ok {
		certificate, err := tx.PKICertificates().Get(ctx, backend.PKICertificateFilter{ID: &id})
		if err != nil {
			return false, unknownCaller(err, "certificate")
		}
		return !certificate.BeforeFactor, nil
	}
	return tx.Caller.Credential == ticketCredential, nil
}

// weakenEarlierCredentials runs when a user enrols its first second factor. Its keys and
// certificates were made without that one, whatever they were made with.
func weakenEarlierCredentials(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil || after == nil || before.Credentials.HasSecondFactor() || !after.Credentials.HasSecondFactor() {
		return nil
	}
	keys, err := tx.APIKeys().List(ctx, backend.APIKeyFilter{SubjectID: &after.ID}, backend.Span{})
	for _, key := range keys {
		if err == nil && key.SecondFactor {
			key.SecondFactor = false
			err = tx.APIKeys().Update(ctx, &key)
		}
	}
	if err != nil {
		return err
	}
	certificates, err := tx.PKICertificates().List(ctx, backend.PKICertificateFilter{UserID: &after.ID, EndsAfter: new(backend.TimeOf(tx.Now))}, backend.Span{})
	for _, certificate := range certificates {
		if err == nil && !certificate.BeforeFactor {
			certificate.BeforeFactor = true
			err = tx.PKICertificates().Update(ctx, &certificate)
		}
	}
	return err
}
