package auth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

const challengeLifetime = 5 * time.Minute

// NewWebAuthn describes the site that passkeys belong to. It prefers passkeys that
// can sign in alone, and also takes plain security keys.
func NewWebAuthn(id, name string, origins []string) (*webauthn.WebAuthn, error) {
	var sites, apps []string
	for _, origin := range origins {
		if protocol.IsOpaqueOrigin(origin) {
			apps = append(apps, origin)
		} else {
			sites = append(sites, origin)
		}
	}
	if len(sites) == 0 {
		// The library needs a site. The apps of iOS send this one.
		sites = []string{"https://" + id}
	}
	return webauthn.New(&webauthn.Config{
		RPID: id, RPDisplayName: name, RPOrigins: sites, RPOpaqueOrigins: apps,
		AttestationPreference: protocol.PreferNoAttestation,
		AuthenticatorSelection: protocol.AuthenticatorSelection{
			ResidentKey: protocol.ResidentKeyRequirementPreferred, UserVerification: protocol.VerificationPreferred,
		},
		// Browsers and password managers add outputs that nobody asked for.
		ExtensionsUnsolicitedOutputPolicy: protocol.UnsolicitedOutputPolicyIgnore,
	})
}

func (s *Service) passkeysOn() error {
	if s.options.WebAuthn == nil {
		return actions.ServerConflict("passkeys are off: the server's configuration has no webauthn section")
	}
	return nil
}

// logRefusedPasskey keeps the reason, which the caller of a sign-in is not told.
func (s *Service) logRefusedPasskey(c *actions.Call, cause error) {
	reason := cause.Error()
	if detailed, ok := errors.AsType[*protocol.Error](cause); ok && detailed.DevInfo != "" {
		reason += ": " + detailed.DevInfo
	}
	s.pipeline.Log.Debug("a passkey was refused", "request_id", c.RequestID, "reason", fmt.Sprintf("%.500s", reason))
}

// passkeyUser is an account as the library sees it.
type passkeyUser struct{ *backend.Account }

func (u passkeyUser) WebAuthnID() []byte   { return []byte(u.ID) }
func (u passkeyUser) WebAuthnName() string { return u.Name }

func (u passkeyUser) WebAuthnDisplayName() string {
	if u.DisplayName != "" {
		return u.DisplayName
	}
	return u.Name
}

func (u passkeyUser) WebAuthnCredentials() []webauthn.Credential {
	credentials := make([]webauthn.Credential, len(u.Credentials.Passkeys))
	for i, passkey := range u.Credentials.Passkeys {
		credentials[i] = webauthn.Credential{
			ID: passkey.CredentialID, PublicKey: passkey.PublicKey,
			Flags:         webauthn.CredentialFlags{BackupEligible: passkey.BackupEligible},
			Authenticator: webauthn.Authenticator{SignCount: passkey.Counter},
		}
		for _, transport := range passkey.Transports {
			credentials[i].Transport = append(credentials[i].Transport, protocol.AuthenticatorTransport(transport))
		}
	}
	return credentials
}

func (u passkeyUser) descriptors() []protocol.CredentialDescriptor {
	return webauthn.Credentials(u.WebAuthnCredentials()).CredentialDescriptors()
}

// issueChallenge stores a challenge, and returns the options that hold it.
// registrant is the user who may register a passkey with it, if any.
func issueChallenge[Options any](ctx context.Context, tx *actions.Tx, challenge, registrant string, options Options) (reply api.PasskeyOptionsReply, err error) {
	// Anyone can have a panel ask for challenges, so the old ones go at once.
	if err := pruneChallenges(ctx, tx); err != nil {
		return reply, err
	}
	// The library's types are written for the standard encoder.
	if reply.Options, err = json.Marshal(options); err != nil {
		return reply, err
	}
	return reply, tx.Challenges().Insert(ctx, &backend.Challenge{
		Digest: secrets.Digest(challenge), UserID: registrant, ExpiresAt: backend.TimeOf(tx.Now.Add(challengeLifetime)),
	})
}

func spendChallenge(ctx context.Context, tx *actions.Tx, challenge, registrant string) (bool, error) {
	spent, err := tx.Challenges().Delete(ctx, backend.ChallengeFilter{
		Digest: new(secrets.Digest(challenge)), UserID: &registrant, ExpiresAfter: new(backend.TimeOf(tx.Now)),
	})
	return spent == 1, err
}

func expiredChallenges(now time.Time) backend.ChallengeFilter {
	return backend.ChallengeFilter{ExpiredBy: new(backend.TimeOf(now))}
}

// pruneChallenges removes more than one call adds, so that a flood leaves none behind.
func pruneChallenges(ctx context.Context, tx *actions.Tx) error {
	const few = 16
	_, err := tx.Challenges().DeleteSome(ctx, expiredChallenges(tx.Now), few)
	return err
}
