// Package auth checks what users prove themselves with.
package auth

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
)

// Service is the calls that check credentials.
type Service struct {
	Pipeline *actions.Pipeline
	Hasher   *pwhash.Hasher
}

// Register adds the calls to the pipeline.
func (s *Service) Register() {
	actions.HandleRead(s.Pipeline, api.AuthCheck, s.check)
}

// check does the same work, and gives the same answer, for every kind of failure.
func (s *Service) check(ctx context.Context, c *actions.Call, request *api.AuthCheckRequest) (api.AuthCheckReply, error) {
	account, err := s.Pipeline.CachedAccount(ctx, request.Username)
	if err != nil && !errors.Is(err, backend.ErrNotFound) {
		return api.AuthCheckReply{}, err
	}
	var hash string
	if account != nil && c.Reaches(account) && account.CanSignIn(s.Pipeline.Now()) {
		hash = account.PasswordHash
	}
	result, err := s.Hasher.Verify(ctx, hash, request.Password)
	if err != nil {
		return api.AuthCheckReply{}, err
	}
	if !result.OK {
		return api.AuthCheckReply{}, accountserver.CodeLoginFailed.Errorf("the name or the password is wrong")
	}
	return api.AuthCheckReply{User: actions.ViewUser(account)}, nil
}
