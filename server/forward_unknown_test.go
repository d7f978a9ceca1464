package server_test

import (
	"errors"
	"testing"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/server"
)

// Nodes that elect their leader are upgraded followers first. A client that deletes a user
// meanwhile, and is told not_found, takes the user for gone and never asks again.
func TestACallThatTheLeaderLacksIsUnavailable(t *testing.T) {
	keyring := newKeyring(t)
	older := newNode(t, keyring, new([]string), "")
	delete(older.Routes(), api.UserCreate.Path)
	follower := newNode(t, keyring, new([]string), "http://"+listen(t, older, nil))
	from := server.Origin{Credential: actions.Credential{Bearer: "panel"}}
	if _, err := server.Invoke(t.Context(), follower, api.UserCreate, from, api.UserCreateRequest{}); !errors.Is(err, accountserver.CodeUnavailable) {
		t.Errorf("got %v, want unavailable", err)
	}
}
