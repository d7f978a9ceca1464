package credentials_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
	"accountserver/internal/secrets"
)

func TestKeyRotation(t *testing.T) {
	scenario(t, "auto_enable_encryption: true", func(t *testing.T, s *h.Server, admin *h.Caller) {
		h.Equal(t, "keys from the start", h.CreateUser(t, admin, api.NewUser{Name: "zora"}).HasEncryptionKeys, true)
		secret, _ := enrolOTP(t, s, admin, "zora")
		// More accounts and stored replies than one transaction goes through.
		for i := range 105 {
			name := fmt.Sprint("user", i)
			h.Must(t, admin.WithHeader(api.HeaderIdempotencyKey, name), api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name}})
		}
		path := filepath.Join(s.DataDir, "secret.key")
		rotate := func(add bool) int {
			resealed, err := daemon.RotateSecretKey(t.Context(), s.DaemonOptions(), add)
			h.Check(t, err)
			return resealed
		}
		h.Equal(t, "sealed again", rotate(true), 107)
		h.Must(t, admin, api.AuthLogin, login("zora", h.Password, nextOTP(t, s, secret)))

		// A rotation that was cut short once it had added its key.
		h.Check(t, secrets.AddGeneration(path))
		s.Restart()
		h.Must(t, admin, api.AuthLogin, login("zora", h.Password, nextOTP(t, s, secret)))
		h.Equal(t, "finished", rotate(false), 107)
		h.Equal(t, "left over", rotate(false), 0)

		s.Stop()
		text, err := os.ReadFile(path)
		h.Check(t, err)
		keys := strings.Fields(string(text))
		h.Check(t, os.WriteFile(path, []byte(keys[0]), 0o600))
		_, err = daemon.Start(t.Context(), s.DaemonOptions())
		h.Contains(t, fmt.Sprint(err), "wrong secret key")
		h.Check(t, os.WriteFile(path, []byte(keys[2]), 0o600))
		s.Restart()
		h.Must(t, admin, api.AuthLogin, login("zora", h.Password, nextOTP(t, s, secret)))
		h.Equal(t, "under the last key alone", rotate(false), 0)
	})
}
