package credentials_test

import (
	"encoding/json"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/descope/virtualwebauthn"
	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const (
	invalid         = accountserver.CodeInvalid
	forbidden       = accountserver.CodeForbidden
	notFound        = accountserver.CodeNotFound
	conflict        = accountserver.CodeConflict
	failed          = accountserver.CodeLoginFailed
	needsFactor     = accountserver.CodeSecondFactorRequired
	throttled       = accountserver.CodeThrottled
	unauthenticated = accountserver.CodeUnauthenticated

	passkeysOn  = "webauthn: {rp_id: example.org, origins: ['https://panel.example.org']}\n"
	newPassword = "Blüte€ 19 ok"
)

var site = virtualwebauthn.RelyingParty{ID: "example.org", Origin: "https://panel.example.org"}

func TestMain(m *testing.M) { h.Main(m) }

func scenario(t *testing.T, config string, run func(t *testing.T, s *h.Server, admin *h.Caller)) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store, Config: config})
		run(t, s, s.Admin())
	})
}

func named(name string) api.UserRequest { return api.UserRequest{Username: name} }

func byName(name string) api.LoginName { return api.LoginName{Username: name} }

func login(name, password string, factor api.SecondFactor) api.AuthLoginRequest {
	return api.AuthLoginRequest{LoginName: byName(name), Password: password, SecondFactor: factor}
}

func plainLogin(name string) api.AuthLoginRequest { return login(name, h.Password, api.SecondFactor{}) }

func check(name, password string) api.AuthCheckRequest {
	return api.AuthCheckRequest{Username: name, Password: password, Service: "imap"}
}

func proof(name string) api.Proof { return api.Proof{Username: name, CurPassword: h.Password} }

func proofWith(name string, factor api.SecondFactor) api.Proof {
	return api.Proof{Username: name, CurPassword: h.Password, SecondFactor: factor}
}

func signIn(t *testing.T, s *h.Server, panel *h.Caller, name string) *h.Caller {
	t.Helper()
	return s.Bearer(h.Must(t, panel, api.AuthLogin, plainLogin(name)).Token)
}

// nextOTP moves the clock on to a step whose code is unspent.
func nextOTP(t *testing.T, s *h.Server, secret string) api.SecondFactor {
	t.Helper()
	s.Advance(30 * time.Second)
	code, err := totp.GenerateCode(secret, s.Now())
	h.Check(t, err)
	return api.SecondFactor{OTP: code}
}

func enrolOTP(t *testing.T, s *h.Server, c *h.Caller, name string) (secret string, codes []string) {
	t.Helper()
	secret = h.Must(t, c, api.UserEnableOTP, proof(name)).TOTPSecret
	return secret, h.Must(t, c, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: name, OTP: nextOTP(t, s, secret).OTP}).RecoveryCodes
}

// successes makes n calls together. Those that fail must do so with one of the codes.
func successes(t *testing.T, n int, call func() error, codes ...accountserver.Code) int {
	var good atomic.Int32
	var running sync.WaitGroup
	for range n {
		running.Go(func() {
			err := call()
			if err == nil {
				good.Add(1)
				return
			}
			for _, code := range codes {
				if errors.Is(err, code) {
					return
				}
			}
			t.Error(err)
		})
	}
	running.Wait()
	return int(good.Load())
}

// securityKey is a virtual authenticator with one credential.
type securityKey struct {
	virtualwebauthn.Authenticator
	credential virtualwebauthn.Credential
}

func newSecurityKey(user accountserver.User) *securityKey {
	options := virtualwebauthn.AuthenticatorOptions{UserHandle: []byte(user.ID)}
	return &securityKey{virtualwebauthn.NewAuthenticatorWithOptions(options), h.NewPasskey()}
}

func (k *securityKey) create(t *testing.T, c *h.Caller, at virtualwebauthn.RelyingParty, p api.Proof) api.UserRegisterPasskeyRequest {
	t.Helper()
	options, err := virtualwebauthn.ParseAttestationOptions(string(h.Must(t, c, api.UserBeginPasskeyRegistration, p).Options))
	h.Check(t, err)
	response := virtualwebauthn.CreateAttestationResponse(at, k.Authenticator, k.credential, *options)
	return api.UserRegisterPasskeyRequest{Username: p.Username, Name: "blue", Credential: json.RawMessage(response)}
}

func (k *securityKey) sign(t *testing.T, at virtualwebauthn.RelyingParty, challenge api.PasskeyOptionsReply) json.RawMessage {
	t.Helper()
	options, err := virtualwebauthn.ParseAssertionOptions(string(challenge.Options))
	h.Check(t, err)
	k.credential.Counter++
	return json.RawMessage(virtualwebauthn.CreateAssertionResponse(at, k.Authenticator, k.credential, *options))
}
