package auth

import (
	"context"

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
	if request.Username != "" && request.Addr != "" {
		c.At("addr").Fault("cannot be given with username")
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	found, mailbox, err := s.findChecked(ctx, c, request, service)
	if err != nil {
		return reply, err
	}
	cl := s.newClaim(c, found, validators.Fold(request.Username+request.Addr), address)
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
			reply.EncryptionKey, err = s.unwrapRemembered(ctx, account, request.Password)
		}
		if err != nil {
			return reply, err
		}
	}
	if mailbox != nil {
		if err := s.addMailbox(ctx, &reply, mailbox); err != nil {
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

// findChecked returns the user that a check names, or nil. A mailbox whose status
// keeps it from the service names nobody.
func (s *Service) findChecked(ctx context.Context, c *actions.Call, request *api.AuthCheckRequest, service string) (*backend.Account, *Mailbox, error) {
	if request.Addr != "" {
		mailbox, err := s.options.Mailboxes.FindMailbox(ctx, c, request.Addr)
		if mailbox == nil || !mailbox.admits(service) {
			return nil, nil, err
		}
		return mailbox.Account, mailbox, nil
	}
	if err := c.RequireCurrent(actions.AccountTag(validators.Fold(request.Username))); err != nil {
		return nil, nil, err
	}
	found, err := backend.OrNil(s.pipeline.CachedAccount(ctx, request.Username))
	return found, nil, err
}

// addMailbox completes the reply of a good check by address.
func (s *Service) addMailbox(ctx context.Context, reply *api.AuthCheckReply, mailbox *Mailbox) error {
	reply.Mailbox = &mailbox.Served
	key, err := MailKey(ctx, s.pipeline, mailbox.Account)
	if key == nil || err != nil {
		return err
	}
	if reply.Mailbox.PublicKey = key.PublicKey; reply.EncryptionKey != "" {
		reply.MailKey, err = secrets.DecryptWith(reply.EncryptionKey, key.PrivateKey)
	}
	return err
}

// passwordAlone is the main password's hash, if that is enough for the user.
func passwordAlone(a *backend.Account) string {
	if a.Credentials.HasSecondFactor() || a.Credentials.MustChangePassword {
		return ""
	}
	return a.PasswordHash
}
