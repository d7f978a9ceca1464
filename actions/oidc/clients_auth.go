package oidc

import (
	"cmp"
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

const maxClientIDBytes = 64

// enabledClient returns nil for a client that is unknown or disabled. The client must not be changed.
func (s *Service) enabledClient(ctx context.Context, c *actions.Call, id string) (*backend.OIDCClient, error) {
	if id == "" || len(id) > maxClientIDBytes {
		return nil, nil
	}
	client, err := backend.OrNil(s.clients.Get(ctx, id, func(ctx context.Context) (loaded cache.Loaded[*backend.OIDCClient], err error) {
		if loaded.Value, err = s.pipeline.Read().OIDCClients().Get(ctx, backend.OIDCClientFilter{ID: &id}); err == nil {
			loaded.Tags, loaded.Bytes = []cache.Tag{clientsTag}, 1000+200*len(loaded.Value.RedirectURIs.V)
		}
		return loaded, err
	}))
	if err = cmp.Or(err, c.RequireCurrent(clientsTag)); err != nil || client == nil || client.Disabled {
		return nil, err
	}
	return client, nil
}

var errNoClient = accountserver.CodeUnauthenticated.Errorf("the client is unknown or disabled, or its secret is wrong")

// authenticate needs no throttle: a secret is random, and too long to guess.
func (s *Service) authenticate(ctx context.Context, c *actions.Call, given api.OIDCClientAuth) (*backend.OIDCClient, error) {
	client, err := s.enabledClient(ctx, c, given.ClientID)
	switch {
	case client == nil:
		return nil, cmp.Or(err, error(errNoClient))
	case client.Public() && given.ClientSecret == "", hasDigest(given.ClientSecret, client.SecretDigest):
		return client, nil
	}
	return nil, errNoClient
}
