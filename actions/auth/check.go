package auth

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// check does the same work, and gives the same answer, for every kind of failure.
func (s *Service) check(ctx context.Context, c *actions.Call, request *api.AuthCheckRequest) (reply api.AuthCheckReply, err error) {
	service, address := serviceName(c, request.Service), clientAddress(c, c.At("remote_addr"), request.RemoteAddr)
	if request.WithEncryptionKey && !c.Caller.CanSomewhere(accountserver.PermissionAuthKeys) {
		return reply, actions.Lacks(accountserver.PermissionAuthKeys)
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	if err := c.RequireCurrent(actions.AccountTag(validators.Fold(request.Username))); err != nil {
		return reply, err
	}
	found, err := s.pipeline.CachedAccount(ctx, request.Username)
	if err != nil && !errors.Is(err, backend.ErrNotFound) {
		return reply, err
	}
	cl := s.newClaim(c, found, validators.Fold(request.Username), address)
	// An app-specific password cannot be guessed, so it is not throttled: mail goes on
	// while the main password is under attack.
	app := findAppPassword(cl.account, service, request.Password)
	if app == nil {
		if err := s.verify(ctx, cl, passwordAlone, request.Password); err != nil {
			return reply, err
		}
		s.throttle.Clear(cl.guesser, s.pipeline.Now())
		s.upgradeHash(ctx, cl, request.Password)
	}
	account := cl.account
	if request.WithEncryptionKey {
		switch {
		case !c.Caller.Can(accountserver.PermissionAuthKeys, account.Tenant):
			err = actions.Lacks(accountserver.PermissionAuthKeys)
		case app != nil:
			reply.EncryptionKey, err = openBox(ctx, account, &app.Box, secrets.TokenKDF, request.Password)
		default:
			reply.EncryptionKey, err = s.unwrapKey(ctx, account, request.Password)
		}
		if err != nil {
			return reply, err
		}
	}
	activity := Activity{Type: ActivityLogin, Account: account, Service: service, Method: MethodPassword}
	if request.RemoteAddr != "" {
		activity.Device = &api.DeviceInfo{RemoteAddr: request.RemoteAddr}
	}
	for _, observer := range s.checkObservers {
		observer(ctx, activity)
	}
	reply.User = actions.ViewUser(account)
	return reply, nil
}

// passwordAlone is the main password's hash, if that is enough for the user.
func passwordAlone(a *backend.Account) string {
	if a.Credentials.HasSecondFactor() {
		return ""
	}
	return a.PasswordHash
}
