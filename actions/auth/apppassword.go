package auth

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

const (
	maxAppPasswords = 50
	// maxNameChars bounds what a user calls a passkey or an app-specific password.
	maxNameChars = 100
)

func viewAppPassword(p backend.AppPassword) api.AppSpecificPassword {
	return api.AppSpecificPassword{ID: p.ID, Service: p.Service, Name: p.Name, CreatedAt: p.CreatedAt.Std()}
}

// findAppPassword takes a nil account, and finds nothing in it.
func findAppPassword(account *backend.Account, service, password string) *backend.AppPassword {
	if account == nil {
		return nil
	}
	digest := secrets.Digest(password)
	for i := range account.Credentials.AppPasswords {
		if p := &account.Credentials.AppPasswords[i]; covers(p.Service, service) && p.Digest == digest {
			return p
		}
	}
	return nil
}

func (s *Service) createAppPassword(ctx context.Context, c *actions.Call, request *api.UserCreateAppSpecificPasswordRequest) (actions.Change[api.UserCreateAppSpecificPasswordReply], error) {
	// It has 130 bits whatever the rules for passwords say, so a digest protects it.
	password := strings.ToLower(rand.Text())
	stored := backend.AppPassword{
		ID: backend.NewID(), Service: serviceName(c, request.Service), Digest: secrets.Digest(password),
		Name: c.At("name").Take(validators.Text(request.Name, maxNameChars)),
	}
	if strings.TrimSpace(request.Service) == "" {
		c.At("service").Fault("must not be empty")
	}
	p, err := s.proveOrSession(ctx, c, &request.Proof)
	if err != nil {
		return nil, err
	}
	key, err := s.unwrapKey(ctx, p.account, request.CurPassword)
	if err != nil {
		return nil, err
	}
	stored.Box, err = newBox(ctx, secrets.TokenKDF, password, key)
	return proved(p, func(_ context.Context, tx *actions.Tx) (reply api.UserCreateAppSpecificPasswordReply, err error) {
		held := &tx.Account.Credentials
		if len(held.AppPasswords) >= maxAppPasswords {
			return reply, accountserver.CodeConflict.Errorf("the user has %d app-specific passwords: revoke one first", maxAppPasswords)
		}
		stored.CreatedAt = backend.TimeOf(tx.Now)
		held.AppPasswords = append(held.AppPasswords, stored)
		return api.UserCreateAppSpecificPasswordReply{AppSpecificPassword: viewAppPassword(stored), Password: password}, nil
	}), err
}

// revokeAppPassword asks for no proof: it lets nobody in, and the second factor
// may have been lost with the device that holds the password.
func revokeAppPassword(_ context.Context, tx *actions.Tx, request *api.UserRevokeAppSpecificPasswordRequest) (none api.Empty, err error) {
	held := &tx.Account.Credentials
	i := slices.IndexFunc(held.AppPasswords, func(p backend.AppPassword) bool { return p.ID == request.PasswordID })
	if i < 0 {
		return none, accountserver.CodeNotFound.Errorf("no such app-specific password")
	}
	held.AppPasswords = slices.Delete(held.AppPasswords, i, i+1)
	return none, nil
}
