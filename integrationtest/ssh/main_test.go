package ssh

import (
	"crypto/ed25519"
	"testing"

	"golang.org/x/crypto/ssh"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/validators"
)

const (
	invalid   = accountserver.CodeInvalid
	forbidden = accountserver.CodeForbidden
)

func TestMain(m *testing.M) { h.Main(m) }

func newKey(t *testing.T) string {
	public, _, err := ed25519.GenerateKey(nil)
	h.Check(t, err)
	key, err := ssh.NewPublicKey(public)
	h.Check(t, err)
	return validators.SSHKeyLine(key)
}

func newUser(t *testing.T, s *h.Server, name string) *h.Caller {
	h.Must(t, s.Admin(), api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name}})
	return s.User(name)
}
