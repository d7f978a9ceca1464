// Package auth checks and changes what users prove themselves with, and keeps
// their login sessions.
//
// A password is hashed before the transaction, and what is spent once is checked
// inside it. So each transaction first makes sure that the account is still the
// one that the slow work saw.
package auth

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/go-webauthn/webauthn/webauthn"

	"accountserver/actions"
	"accountserver/actions/resources"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
)

// Options is what a Service is made from.
type Options struct {
	Hasher *pwhash.Hasher
	// Directory is nil where no accounts are kept in LDAP.
	Directory backend.Directory
	// WebAuthn is nil where passkeys are off.
	WebAuthn   *webauthn.WebAuthn
	TOTPIssuer string
	// AutoEncrypt gives a user a key pair whenever its password is set.
	AutoEncrypt bool
	// IdleTimeout and Lifetime end a login session.
	IdleTimeout, Lifetime time.Duration
	// Rounding is how coarsely the times of a login session are kept.
	Rounding time.Duration
	// RememberPasswords is how long a password that was right needs no hashing; 0 is never.
	RememberPasswords time.Duration
	Mailboxes         Mailboxes
	Resources         *resources.Service
	Throttle          ThrottleOptions
}

// Service serves the calls on credentials and login sessions, and turns a session
// token into a caller. Every check of a secret goes through its one Throttle.
// Other topics call its On methods from their constructors, and never later.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	// passwords is nil where none are remembered.
	passwords *passwordCache
	throttle  *Throttle
	// trial is nil until the directory has been tried with the configured hash.
	trial atomic.Pointer[hashTrial]

	upgrades       *actions.DeferredWrite[upgrade]
	countChanges   *actions.DeferredWrite[[]countChange]
	uses           *actions.DeferredWrite[sessionUse]
	observers      []Observer
	checkObservers []CheckObserver

	resourceUpgrades  *actions.DeferredWrite[resourceUpgrade]
	resourceObservers []ResourcePasswordObserver

	revokeHooks []RevokeHook
}

// New adds the calls, login sessions as callers, and their pruning to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options, throttle: newThrottle(options.Throttle, p.Keyring, p.Log)}
	s.passwords = newPasswordCache(options.RememberPasswords)
	s.countChanges = actions.NewDeferredWrite(p, "throttle counts", storeCountChanges)
	s.upgrades = actions.NewDeferredWrite(p, "upgrade hash", s.storeUpgrade)
	s.scheduleHashTrials()
	s.uses = actions.NewDeferredWrite(p, "use session", storeSessionUse)
	p.OnBearer(tokenPrefix, s.identify)
	p.OnResume(credentialPrefix, s.resumeSession)
	p.AddCredentialKind(s.sessionKind())
	p.OnPassword(s.identifyPassword)
	p.OnAccountChange(actions.React, "auth", endStaleSessions)
	p.OnAccountChange(actions.React, "auth", forgetCounts)
	p.Every(10*time.Minute, "prune sessions", s.prune)
	p.Every(time.Hour, "prune throttle counts", s.pruneCounts)

	s.handleResourcePasswords(p)
	actions.HandleRead(p, api.AuthCheck, s.check)
	actions.HandleSlowWrite(p, api.AuthLogin, s.login)
	actions.HandleWrite(p, api.AuthLogout, s.logout)
	actions.HandleRead(p, api.SessionGet, s.getSession)
	actions.HandleRead(p, api.SessionList, s.listSessions)
	actions.HandleWrite(p, api.SessionRevoke, revokeSession)
	actions.HandleWrite(p, api.SessionRevokeAll, revokeAllSessions)

	actions.HandleSlowWrite(p, api.UserChangePassword, s.changePassword)
	actions.HandleSlowWrite(p, api.UserResetPassword, s.resetPassword)
	actions.HandleSlowWrite(p, api.UserSetPassword, s.setChosenPassword)
	actions.HandleSlowWrite(p, api.DirectorySetPassword, s.setGivenPassword)
	actions.HandleRead(p, api.UserCountPasswordSchemes, s.countSchemes)
	actions.HandleSlowWrite(p, api.UserSetRecovery, s.setRecovery)
	actions.HandleSlowWrite(p, api.UserDeleteRecovery, s.deleteRecovery)
	actions.HandleRead(p, api.AuthGetRecoveryHint, s.recoveryHint)
	actions.HandleSlowWrite(p, api.AuthRecover, s.recoverPassword)
	actions.HandleSlowWrite(p, api.UserEnableEncryption, s.enableEncryption)
	actions.HandleSlowWrite(p, api.UserCreateAppSpecificPassword, s.createAppPassword)
	actions.HandleWrite(p, api.UserRevokeAppSpecificPassword, revokeAppPassword)
	actions.HandleRead(p, api.UserListCredentials, s.listCredentials)
	actions.HandleWrite(p, api.UserRevokeCredentials, s.revokeCredentials)
	actions.HandleRead(p, api.UserGetLock, s.getLock)
	actions.HandleWrite(p, api.UserUnlock, s.unlock)

	actions.HandleSlowWrite(p, api.UserEnableOTP, s.enableOTP)
	actions.HandleWrite(p, api.UserConfirmOTP, s.confirmOTP)
	actions.HandleSlowWrite(p, api.UserDisableOTP, s.disableOTP)
	actions.HandleSlowWrite(p, api.UserCreateRecoveryCodes, s.createRecoveryCodes)
	actions.HandleWrite(p, api.UserResetSecondFactors, s.resetSecondFactors)

	actions.HandleSlowWrite(p, api.UserBeginPasskeyRegistration, s.beginPasskeyRegistration)
	actions.HandleWrite(p, api.UserRegisterPasskey, s.registerPasskey)
	actions.HandleSlowWrite(p, api.UserDeletePasskey, s.deletePasskey)
	actions.HandleWrite(p, api.UserBeginPasskeyCheck, s.beginPasskeyCheck)
	actions.HandleWrite(p, api.AuthBeginPasskeyLogin, s.beginPasskeyLogin)
	actions.HandleWrite(p, api.AuthPasskeyLogin, s.passkeyLogin)
	return s
}

// Throttle is for topics that check secrets of their own, so that all guesses count together.
func (s *Service) Throttle() *Throttle { return s.throttle }

// endStaleSessions ends a user's login sessions when its password changes, or
// whether it can sign in. It drops half-done enrolments then too, and when the
// user gains its first second factor or loses its last.
func endStaleSessions(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil {
		return nil
	}
	lockedOut := after == nil || before.CanSignIn(tx.Now) != after.CanSignIn(tx.Now)
	newPassword := !lockedOut && before.PasswordChangedAt != after.PasswordChangedAt
	if !lockedOut && !newPassword && before.Credentials.HasSecondFactor() == after.Credentials.HasSecondFactor() {
		return nil
	}
	if after != nil {
		after.Credentials.PendingTOTP = ""
	}
	if _, err := tx.Challenges().Delete(ctx, backend.ChallengeFilter{UserID: &before.ID}); err != nil || !lockedOut && !newPassword {
		return err
	}
	_, err := endSessions(ctx, tx, before, newPassword)
	return err
}
