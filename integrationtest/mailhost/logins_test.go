package mailhost_test

import (
	"crypto/ecdsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const remembering = "cache: {enabled: true, passwords: 5m}"

func login(password, service string) api.AuthCheckRequest {
	return api.AuthCheckRequest{Addr: "Mira@acme.example", Password: password, Service: service, WithEncryptionKey: true}
}

func der(t *testing.T, key string) []byte {
	t.Helper()
	text, err := base64.StdEncoding.DecodeString(key)
	h.Check(t, err)
	block, _ := pem.Decode(text)
	if block == nil {
		t.Fatalf("no PEM in %q", text)
	}
	return block.Bytes
}

func TestTheMailKeyFollowsTheEncryptionKey(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, remembering)
		m.user("mira")
		public := func() string {
			return h.Must(t, m.admin, api.MailGetMailbox, api.AddrRequest{Addr: "mira@acme.example"}).Mailbox.PublicKey
		}
		private := func(password string) string {
			reply := h.Must(t, m.admin, api.AuthCheck, login(password, "imap"))
			key, err := x509.ParsePKCS8PrivateKey(der(t, reply.MailKey))
			h.Check(t, err)
			own, err := x509.MarshalPKIXPublicKey(key.(*ecdsa.PrivateKey).Public())
			h.Check(t, err)
			h.Equal(t, "the public half", own, der(t, public()))
			return reply.MailKey
		}
		h.Equal(t, "without keys", public(), "")
		proof := api.Proof{Username: "mira", CurPassword: h.Password}
		app := h.Must(t, m.User("mira"), api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof, Service: "mail"}).Password
		h.Must(t, m.User("mira"), api.UserEnableEncryption, proof)
		first := private(h.Password)
		for _, password := range []string{h.Password, h.Password, h.Password, app} {
			h.Equal(t, "again", private(password), first)
		}
		h.Must(t, m.User("mira"), api.UserChangePassword, api.UserChangePasswordRequest{Proof: proof, Password: "another lantern 72"})
		h.Equal(t, "after a change of password", private("another lantern 72"), first)
		h.Lacks(t, m.Dump()+m.Log(), first)

		checker := m.Principal("", accountserver.PermissionAuthCheck)
		h.Refused(t, checker, api.AuthCheck, login(app, "imap"), forbidden)
		h.Equal(t, "unasked", h.Must(t, checker, api.AuthCheck, api.AuthCheckRequest{Addr: "mira@acme.example", Password: app, Service: "pop3"}).MailKey, "")

		reset := h.Must(t, m.admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira", DiscardEncryptionKey: true})
		if private(reset.Password) == first {
			t.Fatal("the discarded key is still in use")
		}
	})
}

func TestARememberedPasswordSkipsNoRule(t *testing.T) {
	t.Parallel()
	m := start(t, h.SQLite, remembering)
	m.user("mira")
	good := login(h.Password, "imap")
	h.Equal(t, "the user", h.Must(t, m.admin, api.AuthCheck, good).User.Name, "mira")
	h.Refused(t, m.Principal("rival", accountserver.PermissionAdmin), api.AuthCheck, good, failed)
	h.Refused(t, m.admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Addr: good.Addr, Password: h.Password}, invalid, "addr")

	// The history.
	h.Must(t, m.admin, api.AuthCheck, login(h.Password, "sieve"))
	h.Eventually(t, func() error {
		if !strings.Contains(m.Dump(), "sieve") {
			return errors.New("the history lacks the remembered login")
		}
		return nil
	})

	// The throttle, which counts a name and an address together.
	for range 12 {
		m.Advance(6 * time.Minute)
		h.Refused(t, m.admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: "wrong password"}, failed)
	}
	h.Refused(t, m.admin, api.AuthCheck, good, accountserver.CodeThrottled)
	m.Advance(6 * time.Minute)
	h.Must(t, m.admin, api.AuthCheck, good)

	// A second factor, after which only an app-specific password will do.
	proof := api.Proof{Username: "mira", CurPassword: h.Password}
	app := h.Must(t, m.User("mira"), api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof, Service: "Mail"}).Password
	code, err := totp.GenerateCode(h.Must(t, m.User("mira"), api.UserEnableOTP, proof).TOTPSecret, m.Now())
	h.Check(t, err)
	h.Must(t, m.admin, api.AuthCheck, good)
	h.Must(t, m.User("mira"), api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "mira", OTP: code})
	h.Refused(t, m.admin, api.AuthCheck, good, failed)
	for _, service := range []string{"imap", "pop3", "smtp", "submission", "sieve"} {
		h.Must(t, m.admin, api.AuthCheck, login(app, service))
	}
	h.Refused(t, m.admin, api.AuthCheck, login(app, "ldap"), failed)
}
