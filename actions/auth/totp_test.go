package auth

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

func TestOneStepOfDrift(t *testing.T) {
	const secret = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	path := filepath.Join(t.TempDir(), "secret.key")
	if err := secrets.Create(path); err != nil {
		t.Fatal(err)
	}
	ring, err := secrets.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	s, account := &Service{pipeline: &actions.Pipeline{Keyring: ring}}, &backend.Account{ID: "1"}
	app := &backend.TOTP{Secret: ring.Seal([]byte(secret), totpLabel(account))}
	for _, try := range []struct {
		steps time.Duration
		good  bool
	}{{-2, false}, {2, false}, {-1, true}, {-1, false}, {1, true}, {0, false}} {
		code, _ := totp.GenerateCode(secret, noon.Add(try.steps*30*time.Second))
		if good, err := s.spendOTP(account, app, code, noon); good != try.good || err != nil {
			t.Errorf("%d steps off: got %v, %v", try.steps, good, err)
		}
	}
}
