package credentials_test

import (
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestSessions(t *testing.T) {
	scenario(t, "sessions: {idle_timeout: 10h, lifetime: 24h}", func(t *testing.T, s *h.Server, admin *h.Caller) {
		user := h.CreateUser(t, admin, api.NewUser{Name: "mira", Email: "mira@example.net"})
		h.CreateUser(t, admin, api.NewUser{Name: "tomas"})
		ended := func(c *h.Caller) { t.Helper(); h.Refused(t, c, api.UserGet, named("mira"), unauthenticated) }
		live := func() *h.Caller {
			t.Helper()
			c := signIn(t, s, admin, "mira")
			h.GetUser(t, c, "mira")
			return c
		}
		first := h.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{
			LoginName: api.LoginName{Email: "Mira@Example.net "}, Password: h.Password, DeviceInfo: &api.DeviceInfo{RemoteAddr: "192.0.2.77"},
		})
		h.Equal(t, "the user after a sign-in", first.User, user)
		h.Equal(t, "created_at", first.Session.CreatedAt, first.Session.CreatedAt.Truncate(time.Hour))
		h.Lacks(t, s.Dump(), first.Token, "192.0.2.77", "auth/login")
		token := api.SessionTokenRequest{Token: first.Token}
		h.Equal(t, "looked up", h.Must(t, admin, api.SessionGet, token).Session.ID, first.Session.ID)

		tomas := signIn(t, s, admin, "tomas")
		h.Refused(t, tomas, api.SessionGet, token, notFound)
		h.Refused(t, tomas, api.SessionList, api.SessionListRequest{Username: "mira"}, forbidden)
		h.Refused(t, tomas, api.SessionRevoke, api.SessionRevokeRequest{Username: "tomas", SessionID: first.Session.ID}, notFound)
		h.Refused(t, tomas, api.UserEnableOTP, proof("mira"), forbidden)
		h.Refused(t, tomas, api.AuthLogin, plainLogin("mira"), forbidden)
		h.Refused(t, tomas, api.UserResetPassword, api.UserResetPasswordRequest{Username: "tomas"}, forbidden)

		own, other := live(), live()
		h.Equal(t, "listed", len(h.Must(t, own, api.SessionList, api.SessionListRequest{Username: "mira"}).Sessions), 3)
		h.Must(t, own, api.SessionRevoke, api.SessionRevokeRequest{Username: "mira", SessionID: first.Session.ID})
		ended(s.Bearer(first.Token))
		h.Must(t, other, api.AuthLogout, api.SessionTokenRequest{})
		ended(other)
		other = live()
		h.Must(t, own, api.UserChangePassword, api.UserChangePasswordRequest{Proof: proof("mira"), Password: h.Password})
		ended(other)
		h.Equal(t, "revoked", h.Must(t, own, api.SessionRevokeAll, api.SessionRevokeAllRequest{Username: "mira"}).Revoked, 1)
		ended(own)

		busy, idle := live(), live()
		for range 2 {
			s.Advance(8 * time.Hour)
			h.GetUser(t, busy, "mira")
		}
		ended(idle)
		s.Advance(8 * time.Hour)
		ended(busy)

		own = live()
		h.Must(t, admin, api.UserDisable, named("mira"))
		usual := h.Refused(t, admin, api.AuthLogin, plainLogin("nobody"), failed).Message
		h.Equal(t, "a disabled user", h.Refused(t, admin, api.AuthLogin, plainLogin("mira"), failed).Message, usual)
		h.Must(t, admin, api.UserEnable, named("mira"))
		ended(own)
		own = live()
		h.Must(t, admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira"})
		ended(own)
		h.Refused(t, admin, api.AuthCheck, check("mira", h.Password), failed)
		h.Must(t, admin, api.UserDelete, named("tomas"))
		h.Lacks(t, s.Dump(), "login_sessions:")
	})
}

func TestThrottle(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "mira"})
	from := func(address, password string) api.AuthCheckRequest {
		return api.AuthCheckRequest{Username: "mira", Password: password, RemoteAddr: address}
	}
	h.Equal(t, "right passwords at once", successes(t, 20, func() error {
		_, err := h.Try(admin, api.AuthCheck, from("192.0.2.1", h.Password))
		return err
	}), 20)
	app := h.Must(t, admin, api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof("mira"), Service: "imap"})
	h.Refused(t, admin, api.AuthCheck, from("nowhere", h.Password), invalid, "remote_addr")
	// Each kind of guess adds to one count, until the delay is minutes long.
	for range 5 {
		s.Advance(5 * time.Minute)
		h.Refused(t, admin, api.AuthCheck, check("mira", "wrong"), failed)
		s.Advance(5 * time.Minute)
		h.Refused(t, admin, api.UserEnableOTP, api.Proof{Username: "mira", CurPassword: "wrong"}, failed)
		s.Advance(5 * time.Minute)
		h.Refused(t, admin, api.AuthRecover, api.AuthRecoverRequest{LoginName: byName("mira"), Answer: "wrong", Password: newPassword}, failed)
	}
	h.Refused(t, admin, api.AuthLogin, plainLogin("mira"), throttled)
	h.Refused(t, admin, api.AuthCheck, from("192.0.2.2", h.Password), throttled)
	h.Must(t, admin, api.AuthCheck, from("192.0.2.1", h.Password))
	h.Must(t, admin, api.AuthCheck, check("mira", app.Password))
	s.Advance(5 * time.Minute)
	h.Must(t, admin, api.AuthLogin, plainLogin("mira"))

	for _, name := range []string{"mira", "nobody"} {
		for range 5 {
			h.Refused(t, admin, api.AuthLogin, login(name, "wrong", api.SecondFactor{}), failed)
		}
		// With the clock set back, the first delay outlasts a slow machine.
		s.Advance(-time.Minute)
		_, sixth := h.Exchange(admin, api.AuthLogin, plainLogin(name))
		h.IsError(t, sixth.Err, throttled)
		h.Equal(t, "Retry-After", sixth.Header.Get("Retry-After"), "2")
		s.Advance(time.Minute)
	}
}

func TestAResetEndsTheDelayAtAFamiliarAddress(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "mira"})
	atHome := func(password string) api.AuthCheckRequest {
		return api.AuthCheckRequest{Username: "mira", Password: password, RemoteAddr: "192.0.2.1"}
	}
	h.Must(t, admin, api.AuthCheck, atHome(h.Password))
	for range 13 {
		s.Advance(5 * time.Minute)
		h.Refused(t, admin, api.AuthCheck, atHome("forgotten"), failed)
	}
	h.Refused(t, admin, api.AuthCheck, atHome(h.Password), throttled)
	h.Must(t, admin, api.AuthCheck, atHome(h.Must(t, admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira"}).Password))
}

func TestThePasswordBuysNoMoreGuessesAtACode(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "mira"})
	_, codes := enrolOTP(t, s, admin, "mira")
	for range 7 {
		for _, wrong := range []api.SecondFactor{{OTP: "wrong"}, {RecoveryCode: "wrong"}} {
			s.Advance(5 * time.Minute)
			h.Refused(t, admin, api.AuthLogin, plainLogin("mira"), needsFactor)
			h.Refused(t, admin, api.AuthLogin, login("mira", h.Password, wrong), failed)
		}
	}
	right := login("mira", h.Password, api.SecondFactor{RecoveryCode: codes[0]})
	h.Refused(t, admin, api.AuthLogin, right, throttled)
	s.Advance(5 * time.Minute)
	h.Must(t, admin, api.AuthLogin, right)
}
