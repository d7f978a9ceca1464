package auth

import (
	"bytes"
	"context"
	"slices"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	maxPasskeys = 20
	// maxPublicKeyBytes has room for every algorithm that is offered.
	maxPublicKeyBytes = 4096
)

var knownTransports = []string{"ble", "hybrid", "internal", "nfc", "smart-card", "usb"}

func viewPasskey(p backend.Passkey) api.Passkey {
	return api.Passkey{ID: p.ID, Name: p.Name, CreatedAt: p.CreatedAt.Std()}
}

func passkeyIndex(account *backend.Account, credentialID []byte) int {
	return slices.IndexFunc(account.Credentials.Passkeys, func(p backend.Passkey) bool { return bytes.Equal(p.CredentialID, credentialID) })
}

func roomForPasskey(account *backend.Account) error {
	if len(account.Credentials.Passkeys) >= maxPasskeys {
		return accountserver.CodeConflict.Errorf("the user has %d passkeys: remove one first", maxPasskeys)
	}
	return nil
}

func (s *Service) beginPasskeyRegistration(ctx context.Context, c *actions.Call, request *api.Proof) (actions.Change[api.PasskeyOptionsReply], error) {
	if err := s.passkeysOn(); err != nil {
		return nil, err
	}
	p, err := s.proveOrSession(ctx, c, request)
	return proved(p, func(ctx context.Context, tx *actions.Tx) (none api.PasskeyOptionsReply, err error) {
		if err := roomForPasskey(tx.Account); err != nil {
			return none, err
		}
		user := passkeyUser{tx.Account}
		creation, ceremony, err := s.options.WebAuthn.BeginRegistration(user, webauthn.WithExclusions(user.descriptors()))
		if err != nil {
			return none, err
		}
		return issueChallenge(ctx, tx, ceremony.Challenge, user.ID, &creation.Response)
	}), err
}

// registerPasskey needs no other proof: only the person who gave one has the challenge.
func (s *Service) registerPasskey(ctx context.Context, tx *actions.Tx, request *api.UserRegisterPasskeyRequest) (reply api.UserRegisterPasskeyReply, err error) {
	if err := s.passkeysOn(); err != nil {
		return reply, err
	}
	account, name := tx.Account, tx.At("name").Take(validators.Text(request.Name, maxNameChars))
	credential, err := s.verifyRegistration(ctx, tx, request.Credential)
	if err != nil {
		return reply, err
	}
	if passkeyIndex(account, credential.ID) >= 0 {
		return reply, actions.ConflictAt("credential", "this passkey is registered already")
	}
	if err := roomForPasskey(account); err != nil {
		return reply, err
	}
	passkey := backend.Passkey{
		ID: backend.NewID(), Name: name, CredentialID: credential.ID, PublicKey: credential.PublicKey,
		BackupEligible: credential.Flags.BackupEligible, Counter: credential.Authenticator.SignCount, CreatedAt: backend.TimeOf(tx.Now),
	}
	for _, transport := range knownTransports {
		if slices.Contains(credential.Transport, protocol.AuthenticatorTransport(transport)) {
			passkey.Transports = append(passkey.Transports, transport)
		}
	}
	held := &account.Credentials
	if !held.HasSecondFactor() {
		reply.RecoveryCodes = newRecoveryCodes(held)
	}
	held.Passkeys, reply.Passkey = append(held.Passkeys, passkey), viewPasskey(passkey)
	tx.MarkProved(account.ID)
	return reply, raiseOwnSession(ctx, tx)
}

func (s *Service) verifyRegistration(ctx context.Context, tx *actions.Tx, response []byte) (*webauthn.Credential, error) {
	refuse := func(format string, args ...any) (*webauthn.Credential, error) {
		tx.At("credential").Fault(format, args...)
		return nil, tx.Err()
	}
	parsed, err := protocol.ParseCredentialCreationResponseBytes(response)
	if err != nil {
		return refuse("is not a WebAuthn registration: %s", err)
	}
	user, challenge := passkeyUser{tx.Account}, parsed.Response.CollectedClientData.Challenge
	ours, err := spendChallenge(ctx, tx, challenge, user.ID)
	if err != nil {
		return nil, err
	}
	if !ours {
		return refuse("answers a challenge that is unknown, used or too old: call user/begin_passkey_registration again")
	}
	ceremony := webauthn.SessionData{Challenge: challenge, UserID: user.WebAuthnID(), CredParams: webauthn.CredentialParametersDefault()}
	credential, err := s.options.WebAuthn.CreateCredential(user, ceremony, parsed)
	if err != nil {
		s.logRefusedPasskey(tx.Call, err)
		return refuse("does not verify: %s", err)
	}
	if len(credential.PublicKey) > maxPublicKeyBytes {
		return refuse("has a public key of more than %d bytes", maxPublicKeyBytes)
	}
	return credential, nil
}

func (s *Service) deletePasskey(ctx context.Context, c *actions.Call, request *api.UserDeletePasskeyRequest) (actions.Change[api.Empty], error) {
	p, err := s.proveOrSession(ctx, c, &request.Proof)
	return proved(p, func(ctx context.Context, tx *actions.Tx) (none api.Empty, err error) {
		held := &tx.Account.Credentials
		i := slices.IndexFunc(held.Passkeys, func(p backend.Passkey) bool { return p.ID == request.PasskeyID })
		if i < 0 {
			return none, accountserver.CodeNotFound.Errorf("no such passkey")
		}
		held.Passkeys = slices.Delete(held.Passkeys, i, i+1)
		return none, afterFactorRemoved(ctx, tx)
	}), err
}
