package auth

import (
	"context"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

// identifyPassword goes through auth/check, so that a password has one throttle,
// one history and one answer, whichever front end it came through.
func (s *Service) identifyPassword(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	given := credential.Password
	checked, err := actions.Serve(ctx, s.pipeline, api.AuthCheck, actions.Input{Caller: actions.System}, &api.AuthCheckRequest{
		Username: given.Username, Password: given.Password, Service: given.Service, RemoteAddr: given.RemoteAddr,
	})
	if err != nil {
		return nil, err
	}
	user := checked.User
	caller := &actions.Caller{
		Actor: "user:" + user.Name, Credential: "password", ByPassword: true, UserID: user.ID, Username: user.Name, Tenant: user.Tenant,
		Rights: actions.Rights{}, Tags: []cache.Tag{access.RightsTag, actions.AccountTag(user.Name)},
	}
	if !user.Has2FA {
		account := &backend.Account{ID: user.ID, Credentials: backend.Credentials{TOTPRequired: user.TOTPRequired}}
		if caller.EnrolmentOnly, err = mustHaveSecondFactor(ctx, s.pipeline.Read(), account); err != nil {
			return nil, err
		}
	}
	return caller, nil
}
