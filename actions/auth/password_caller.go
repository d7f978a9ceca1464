package auth

import (
	"context"
	"fmt"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// identifyPassword goes through auth/check, so that a password has one throttle,
// one history and one answer, whichever front end it came through. Later requests
// on the same connection only show that nothing has changed since.
func (s *Service) identifyPassword(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	given := credential.Password
	// Read before the check, so that Verified can name no newer password than was checked.
	account, err := backend.OrNil(s.pipeline.CachedAccount(ctx, given.Username))
	if err != nil {
		return nil, err
	}
	verified := given.Verified
	if verified == "" {
		checked, err := actions.Serve(ctx, s.pipeline, api.AuthCheck, actions.Input{Caller: actions.System}, &api.AuthCheckRequest{
			Username: given.Username, Password: given.Password, Service: given.Service, RemoteAddr: given.RemoteAddr,
		})
		if err != nil {
			return nil, err
		}
		if account == nil || account.ID != checked.User.ID {
			return nil, errLoginFailed()
		}
		verified = s.nameVerified(account, findAppPassword(account, validators.Fold(given.Service), given.Password))
	} else if !s.stillVerified(account, verified) {
		return nil, accountserver.CodeUnauthenticated.Errorf("the password has changed, or its user can no longer sign in with it")
	}
	caller := &actions.Caller{
		Actor: "user:" + account.Name, Credential: "password", ByPassword: true, Verified: verified,
		UserID: account.ID, Username: account.Name, Tenant: account.Tenant,
		Rights: actions.Rights{}, Tags: []cache.Tag{access.RightsTag, actions.AccountTag(account.Name)},
	}
	if caller.EnrolmentOnly, err = MustEnrol(ctx, s.pipeline.Read(), account); err != nil {
		return nil, err
	}
	return caller, nil
}

// The kinds of Caller.Verified. Each is followed by a digest.
const (
	verifiedApp  = "app:"
	verifiedMain = "main:"
	// verifiedWeak is a main password whose hash the check may have replaced.
	verifiedWeak = "weak:"
)

// passwordEra changes with the user, and whenever this server sets its password.
func passwordEra(a *backend.Account) string {
	return secrets.Digest(fmt.Sprint(a.ID, " ", int64(a.PasswordChangedAt)))
}

// nameVerified names an app-specific password, or else the main one. The hash is
// part of the name, since another program may change it in LDAP.
func (s *Service) nameVerified(a *backend.Account, app *backend.AppPassword) string {
	switch {
	case app != nil:
		return verifiedApp + secrets.Digest(a.ID+" "+app.ID)
	case s.options.Hasher.IsCurrent(a.PasswordHash):
		return verifiedMain + passwordEra(a) + secrets.Digest(a.PasswordHash)
	}
	return verifiedWeak + passwordEra(a) + secrets.Digest(a.PasswordHash)
}

// stillVerified reports whether auth/check would take the password again.
func (s *Service) stillVerified(a *backend.Account, verified string) bool {
	if a == nil || !a.CanSignIn(s.pipeline.Now()) {
		return false
	}
	for i := range a.Credentials.AppPasswords {
		if verified == s.nameVerified(a, &a.Credentials.AppPasswords[i]) {
			return true
		}
	}
	if passwordAlone(a) == "" {
		return false
	}
	upgraded := strings.HasPrefix(verified, verifiedWeak+passwordEra(a)) && s.options.Hasher.IsCurrent(a.PasswordHash)
	return upgraded || verified == s.nameVerified(a, nil)
}
