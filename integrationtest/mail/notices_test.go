package mail_test

import (
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// next waits for a mail that a timer causes.
func (s *site) next(address, subject string) servers.Mail {
	s.t.Helper()
	var mails []servers.Mail
	h.Eventually(s.t, func() error {
		if mails = s.smtp.Take(address); len(mails) == 0 {
			return fmt.Errorf("%s has no mail", address)
		}
		return nil
	})
	h.Equal(s.t, "subject", mails[0].Subject, subject)
	h.Equal(s.t, "number of mails", len(mails), 1)
	return mails[0]
}

func TestNoticesOfANewPassword(t *testing.T) {
	t.Parallel()
	s := start(t, h.Options{})
	const address = "mira@example.net"
	sum := sha1.Sum([]byte(h.Password))
	h.Check(t, s.admin.Post("user/create", `{"user":{"name":"mira","email":"`+address+`","email_verified":true},"password_hash":"{SHA}`+base64.StdEncoding.EncodeToString(sum[:])+`"}`).Err)
	weak, token := h.GetUser(t, s.admin, "mira").PasswordScheme, s.magicToken(address)
	upgraded := h.Must(t, s.panel, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "mira"}, Password: h.Password}).User
	h.Equal(t, "hash upgraded", upgraded.PasswordScheme != weak, true)
	h.Must(t, s.panel, api.AuthMagicLogin, api.AuthMagicLoginRequest{Token: token})
	h.Must(t, s.admin.With(api.Options{DryRun: true}), api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira"})
	s.mails(address)

	h.CreateUser(t, s.admin, api.NewUser{Name: "uwe", Email: "uwe@example.net"})
	for _, name := range []string{"uwe", "mira", "mira", "mira"} {
		h.Must(t, s.admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: name})
	}
	s.mails("uwe@example.net")
	s.mails(address, "Your password was changed")
	s.Advance(turn)
	s.mails(address, "Your password was changed")
	s.awaitNoRows("jobs")
}

func TestOneNoticeForEachExpiry(t *testing.T) {
	t.Parallel()
	const day, subject = 24 * time.Hour, "Your account is about to expire"
	s := start(t, h.Options{Config: "expiry: {lifetime: 40d, notice: 30d}"})
	address := s.user("mira")
	s.Advance(11 * day)
	h.Contains(t, s.next(address, subject).Body, h.GetUser(t, s.admin, "mira").ExpiresAt.Format(time.DateOnly))
	s.mails(address)
	s.Restart()
	s.admin = s.Admin()
	h.Must(t, s.admin, api.UserRenew, api.UserRequest{Username: "mira"})
	s.Advance(11 * day)
	s.next(address, subject)
	s.mails(address)
	h.Equal(t, "notices", s.smtp.Attempts(address), 2)
}

func TestNoticeOfANewDevice(t *testing.T) {
	t.Parallel()
	const subject = "A sign-in from a new device"
	s := start(t, h.Options{Config: "mail: {" + links + "}\nlogin_history: {retention: 2d}"})
	address, password := s.user("mira"), h.Password
	device := func(id string) *api.DeviceInfo {
		return &api.DeviceInfo{ID: id, Browser: "Firefox", RemoteZone: "DE", RemoteAddr: "192.0.2.77"}
	}
	signIn := func(id string) (isNew bool) {
		return h.Must(t, s.panel, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "mira"}, Password: password, DeviceInfo: device(id)}).NewDevice
	}
	h.Equal(t, "the very first device is new", signIn("desktop"), true)
	s.mails(address)
	signIn("laptop")
	body := s.mails(address, subject)[0].Body
	h.Contains(t, body, "Browser: Firefox", "Country: DE")
	h.Lacks(t, body, "192.0.2.77")
	s.Advance(2 * turn)
	signIn("laptop")
	s.mails(address)

	// A reset does not make its device a known one.
	request := reset(s.resetToken(address))
	request.DeviceInfo, password = device("tablet"), newPassword
	h.Must(t, s.panel, api.AuthResetPassword, request)
	h.Equal(t, "new after a reset", signIn("tablet"), true)
	s.mails(address, "Your password was changed", subject)

	// Nor does pruning make the next device the very first.
	s.Advance(3 * 24 * time.Hour)
	s.awaitNoRows("login_devices")
	s.smtp.Refuse(address, 550)
	signIn("phone")
	failed := s.await(tried)
	if len(failed) != 1 {
		t.Fatalf("want one notice that was given up: %+v", failed)
	}
	hour := failed[0].CreatedAt.Truncate(time.Hour)
	h.Equal(t, "times kept", []time.Time{failed[0].CreatedAt, failed[0].RunAt}, []time.Time{hour, hour})
}
