package access

import (
	"context"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// MustStandOnSecondFactor refuses a login session or an API key of a user who has a
// second factor, unless that credential was made with the factor. Ask it before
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
		return accountserver.CodeForbidden.Errorf("the caller's user has a second factor, and this login session or key was made without it: sign in with the factor")
	}
	return err
}

// standsOnSecondFactor takes the issuer of an SSO ticket at its word. A client
// certificate is bounded by its profile instead.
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
	return tx.Caller.Credential == ticketCredential || issued(tx.Caller), nil
}

// weakenEarlierKeys runs when a user enrols its first second factor. Its keys were
// made without that one, whatever they were made with.
func weakenEarlierKeys(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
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
	return err
}
