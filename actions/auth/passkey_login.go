package auth

import (
	"context"
	"encoding/hex"
	"errors"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// challengeFor asks for one of the allowed passkeys, or for any if there are none.
func (s *Service) challengeFor(ctx context.Context, tx *actions.Tx, allowed []protocol.CredentialDescriptor) (none api.PasskeyOptionsReply, err error) {
	if err := s.passkeysOn(); err != nil {
		return none, err
	}
	assertion, ceremony, err := s.options.WebAuthn.BeginDiscoverableLogin(webauthn.WithAllowedCredentials(allowed))
	if err != nil {
		return none, err
	}
	return issueChallenge(ctx, tx, ceremony.Challenge, "", &assertion.Response)
}

func (s *Service) beginPasskeyCheck(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (api.PasskeyOptionsReply, error) {
	if len(tx.Account.Credentials.Passkeys) == 0 {
		return api.PasskeyOptionsReply{}, accountserver.CodeConflict.Errorf("the user has no passkey")
	}
	return s.challengeFor(ctx, tx, passkeyUser{tx.Account}.descriptors())
}

func (s *Service) beginPasskeyLogin(ctx context.Context, tx *actions.Tx, request *api.LoginName) (none api.PasskeyOptionsReply, err error) {
	if request.Username == "" && request.Email == "" {
		return s.challengeFor(ctx, tx, nil)
	}
	cl, err := s.claimByName(ctx, tx.Call, tx, *request, nil)
	if err != nil {
		return none, err
	}
	if cl.account != nil && len(cl.account.Credentials.Passkeys) > 0 {
		allowed := passkeyUser{cl.account}.descriptors()
		for i := range allowed {
			// A decoy could not imitate these.
			allowed[i].Transport = nil
		}
		return s.challengeFor(ctx, tx, allowed)
	}
	// A decoy passkey that is the same each time keeps the reply from telling which
	// users exist.
	decoy, err := hex.DecodeString(s.pipeline.Keyring.MAC("passkey decoy", []byte(cl.guesser.Account)))
	if err != nil {
		return none, err
	}
	return s.challengeFor(ctx, tx, []protocol.CredentialDescriptor{{Type: protocol.PublicKeyCredentialType, CredentialID: decoy}})
}

func parseAssertion(c *actions.Call, response []byte) (*protocol.ParsedCredentialAssertionData, error) {
	parsed, err := protocol.ParseCredentialRequestResponseBytes(response)
	if err != nil {
		c.At("passkey").Fault("is not a WebAuthn assertion: %s", err)
	}
	return parsed, c.Err()
}

// spendPasskey reports whether an assertion proves an edited account. It spends the
// challenge and moves the counter on. A passkey that is used alone must have
// verified the person, since holding it is one factor only.
func (s *Service) spendPasskey(ctx context.Context, tx *actions.Tx, account *backend.Account, response []byte, alone bool) (bool, error) {
	if err := s.passkeysOn(); err != nil {
		return false, err
	}
	parsed, err := parseAssertion(tx.Call, response)
	if err != nil {
		return false, err
	}
	user := passkeyUser{account}
	ceremony := webauthn.SessionData{Challenge: parsed.Response.CollectedClientData.Challenge, UserID: user.WebAuthnID()}
	if alone {
		ceremony.UserVerification = protocol.VerificationRequired
	}
	ours, err := spendChallenge(ctx, tx, ceremony.Challenge, "")
	if err != nil {
		return false, err
	}
	if !ours {
		s.logRefusedPasskey(tx.Call, errors.New("the challenge is unknown, used or too old"))
		return false, nil
	}
	eligible := parsed.Response.AuthenticatorData.Flags.HasBackupEligible()
	credential, refusal := s.options.WebAuthn.ValidateLogin(withBackupFlag{user, eligible}, ceremony, parsed)
	if refusal == nil && credential.Authenticator.CloneWarning {
		refusal = errors.New("the signature counter has not risen, so the authenticator may be a copy")
	}
	if refusal != nil {
		s.logRefusedPasskey(tx.Call, refusal)
		return false, nil
	}
	passkey := &account.Credentials.Passkeys[passkeyIndex(account, credential.ID)]
	passkey.Counter, passkey.BackupEligible = credential.Authenticator.SignCount, eligible
	return true, nil
}

// withBackupFlag shows the library the flag that the assertion has, since it refuses
// a change. Password managers do change it, and nothing here depends on it.
type withBackupFlag struct {
	passkeyUser
	eligible bool
}

func (u withBackupFlag) WebAuthnCredentials() []webauthn.Credential {
	credentials := u.passkeyUser.WebAuthnCredentials()
	for i := range credentials {
		credentials[i].Flags.BackupEligible = u.eligible
	}
	return credentials
}

// passkeyLogin is not throttled: a signature cannot be guessed, and so the owner
// gets in while its password is under attack.
func (s *Service) passkeyLogin(ctx context.Context, tx *actions.Tx, request *api.AuthPasskeyLoginRequest) (none api.LoginReply, err error) {
	if err := s.passkeysOn(); err != nil {
		return none, err
	}
	cl, err := s.claimByPasskey(ctx, tx, request)
	if err != nil {
		return none, err
	}
	if cl.account == nil {
		return none, errLoginFailed()
	}
	account, err := tx.Edit(cl.account)
	if err != nil {
		return none, err
	}
	right, err := s.spendPasskey(ctx, tx, account, request.Passkey, true)
	if err != nil {
		return none, err
	}
	if !right {
		return none, errLoginFailed()
	}
	return s.FinishSignIn(ctx, tx, account, SignIn{Method: MethodPasskey, HasSecondFactor: true, Service: request.Service, Device: request.DeviceInfo})
}

// claimByPasskey finds the user that the request names, or else the passkey does.
func (s *Service) claimByPasskey(ctx context.Context, tx *actions.Tx, request *api.AuthPasskeyLoginRequest) (*claim, error) {
	parsed, err := parseAssertion(tx.Call, request.Passkey)
	if err != nil {
		return nil, err
	}
	name := request.LoginName
	if name.Username == "" && name.Email == "" {
		found, err := tx.Accounts().ByID(ctx, string(parsed.Response.UserHandle))
		if errors.Is(err, backend.ErrNotFound) {
			return &claim{}, nil
		}
		if err != nil {
			return nil, err
		}
		name.Username = found.Name
	}
	return s.claimByName(ctx, tx.Call, tx, name, request.DeviceInfo)
}
