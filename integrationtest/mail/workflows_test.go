package mail_test

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestWorkflows(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := start(t, h.Options{Store: store})
		for _, scenario := range []func(*testing.T, *site){
			verifying, changing, resetting, signingIn, secondFactors, dyingTokens, sameReplies, tenants, lifetimes,
		} {
			scenario(t, s)
		}
	})
}

func verifying(t *testing.T, s *site) {
	const address = "vera@example.net"
	h.CreateUser(t, s.admin, api.NewUser{Name: "vera", Email: address, Status: accountserver.UserUnverified})
	h.Must(t, s.panel, api.AuthRequestEmailVerification, api.MailLinkRequest{Email: address})
	token := s.token(address, "Verify your email address")
	h.Refused(t, s.panel, api.AuthMagicLogin, api.AuthMagicLoginRequest{Token: token}, badToken)
	user := h.Must(t, s.panel, api.AuthVerifyEmail, api.AuthVerifyEmailRequest{Token: token}).User
	h.Equal(t, "verified and active", user.EmailVerified && user.Status == accountserver.UserActive, true)
	h.Refused(t, s.panel, api.AuthVerifyEmail, api.AuthVerifyEmailRequest{Token: token}, badToken)
	h.Refused(t, s.admin, api.UserRequestEmailVerification, api.UserRequest{Username: "vera"}, accountserver.CodeConflict)

	// A request that sends nothing leaves the address its turn.
	h.CreateUser(t, s.admin, api.NewUser{Name: "otto", Email: "otto@example.net"})
	s.askReset("otto@example.net")
	h.Must(t, s.User("otto"), api.UserRequestEmailVerification, api.UserRequest{Username: "otto"})
	h.Refused(t, s.User("otto"), api.UserRequestEmailVerification, api.UserRequest{Username: "otto"}, accountserver.CodeThrottled)
	h.Must(t, s.panel, api.AuthVerifyEmail, api.AuthVerifyEmailRequest{Token: s.token("otto@example.net", "Verify your email address")})
	s.resetToken("otto@example.net")
}

func changing(t *testing.T, s *site) {
	old, taken, owner := s.user("chen"), s.user("holder"), s.User("chen")
	ask := func(address string) api.AuthVerifyEmailRequest {
		h.Must(t, owner, api.UserRequestEmailChange, api.UserRequestEmailChangeRequest{Proof: proof("chen"), Email: address})
		return api.AuthVerifyEmailRequest{Token: s.token(address, "Confirm your new email address")}
	}
	guess := api.UserRequestEmailChangeRequest{Proof: api.Proof{Username: "chen", CurPassword: newPassword}, Email: "new@example.net"}
	h.Refused(t, owner, api.UserRequestEmailChange, guess, accountserver.CodeLoginFailed)
	h.Refused(t, s.panel, api.AuthVerifyEmail, ask(taken), accountserver.CodeConflict)
	mistyped, meant := ask("nwe@example.net"), ask("new@example.net")
	h.Lacks(t, s.Dump(), "new@example.net")
	h.Refused(t, s.panel, api.AuthVerifyEmail, mistyped, badToken)
	h.Equal(t, "address before the link is used", h.GetUser(t, s.admin, "chen").Email, old)
	user := h.Must(t, s.panel, api.AuthVerifyEmail, meant).User
	h.Equal(t, "moved and verified", user.Email == "new@example.net" && user.EmailVerified, true)
	h.Contains(t, s.mails(old, "Your email address was changed")[0].Body, "new@example.net")
}

func resetting(t *testing.T, s *site) {
	address := s.user("rita")
	h.Grant(t, s.admin, api.AccessSubject{Username: "rita"}, "", accountserver.PermissionUserRead)
	login := api.AuthLoginRequest{LoginName: api.LoginName{Username: "rita"}, Password: h.Password}
	session := s.Bearer(h.Must(t, s.panel, api.AuthLogin, login).Token)
	s.askReset(" Rita@Example.NET ")
	s.askReset(address)
	token := s.token(address, "Reset your password")
	h.Lacks(t, s.Dump()+s.Log(), token)
	if s.panel.Get("/api/auth/reset_password?token="+token).Err == nil {
		t.Error("a GET was served")
	}
	h.Refused(t, s.panel, api.AuthResetPassword, api.AuthResetPasswordRequest{Token: token, Password: "x"}, accountserver.CodeInvalid, "password")
	h.Refused(t, s.panel, api.AuthVerifyEmail, api.AuthVerifyEmailRequest{Token: token}, badToken)
	var racers sync.WaitGroup
	var wins atomic.Int32
	for range 4 {
		racers.Go(func() {
			if _, err := h.Try(s.panel, api.AuthResetPassword, reset(token)); err == nil {
				wins.Add(1)
			}
		})
	}
	racers.Wait()
	h.Equal(t, "uses of one token", wins.Load(), 1)
	h.Refused(t, session, api.UserGet, api.UserRequest{Username: "rita"}, accountserver.CodeUnauthenticated)
	h.Refused(t, s.panel, api.AuthLogin, login, accountserver.CodeLoginFailed)
	login.Password = newPassword
	h.Must(t, s.panel, api.AuthLogin, login)
	s.mails(address, "Your password was changed")
}

func signingIn(t *testing.T, s *site) {
	address := s.user("mago")
	request := api.AuthMagicLoginRequest{Token: s.magicToken(address)}
	h.Refused(t, s.panel, api.AuthResetPassword, reset(request.Token), badToken)
	h.GetUser(t, s.Bearer(h.Must(t, s.panel, api.AuthMagicLogin, request).Token), "mago")
	h.Refused(t, s.panel, api.AuthMagicLogin, request, badToken)
	entries := h.Must(t, s.admin, api.GetUserLogs, api.GetUserLogsRequest{Username: "mago"}).Results
	h.Equal(t, "one sign-in by link in the history", len(entries) == 1 && entries[0].LoginMethod == "magic_link", true)
	s.Advance(turn - 30*time.Second)
	h.Must(t, s.panel, api.AuthRequestMagicLink, api.MailLinkRequest{Email: address})
	s.mails(address)
	s.Advance(30 * time.Second)
	s.magicToken(address)
}

func secondFactors(t *testing.T, s *site) {
	address := s.user("tova")
	code := func(secret string) string {
		otp, err := totp.GenerateCode(secret, s.Now())
		h.Check(t, err)
		return otp
	}
	enrol := func(given api.Proof) (string, []string) {
		secret := h.Must(t, s.admin, api.UserEnableOTP, given).TOTPSecret
		s.mails(address)
		codes := h.Must(t, s.admin, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "tova", OTP: code(secret)}).RecoveryCodes
		s.mails(address, "Your second factor was changed")
		s.Advance(turn)
		return secret, codes
	}
	_, codes := enrol(proof("tova"))
	again := proof("tova")
	again.RecoveryCode = codes[0]
	secret, codes := enrol(again)

	magic := api.AuthMagicLoginRequest{Token: s.magicToken(address)}
	h.Refused(t, s.panel, api.AuthMagicLogin, magic, accountserver.CodeSecondFactorRequired)
	magic.OTP = code(secret)
	h.Must(t, s.panel, api.AuthMagicLogin, magic)

	request := reset(s.resetToken(address))
	h.Refused(t, s.panel, api.AuthResetPassword, request, accountserver.CodeSecondFactorRequired)
	request.RecoveryCode = "wrong"
	h.Refused(t, s.panel, api.AuthResetPassword, request, accountserver.CodeLoginFailed)
	request.RecoveryCode = codes[0]
	h.Must(t, s.panel, api.AuthResetPassword, request)
	s.mails(address, "Your password was changed")
	h.Must(t, s.admin, api.UserResetSecondFactors, api.UserRequest{Username: "tova"})
	s.mails(address, "Your second factor was changed")
}

// Each change is undone where it can be, which must not bring the token back.
func dyingTokens(t *testing.T, s *site) {
	for name, calls := range map[string][]string{
		"password": {`user/reset_password `},
		"address":  {`user/update ,"email":"elsewhere@example.net"`, `user/update ,"email":"dying-address@example.net","email_verified":true`},
		"status":   {`user/disable `, `user/enable `},
		"deletion": {`user/delete `},
	} {
		name = "dying-" + name
		token := s.resetToken(s.user(name))
		id := h.GetUser(t, s.admin, name).ID
		for _, call := range calls {
			path, fields, _ := strings.Cut(call, " ")
			h.Check(t, s.admin.Post(path, `{"username":"`+name+`"`+fields+`}`).Err)
		}
		h.Refused(t, s.panel, api.AuthResetPassword, reset(token), badToken)
		h.Lacks(t, s.rows("mail_tokens"), id)
	}
}

func (s *site) rows(table string) (rows string) {
	for line := range strings.Lines(s.Dump()) {
		if strings.HasPrefix(line, table) {
			rows += line
		}
	}
	return rows
}

func sameReplies(t *testing.T, s *site) {
	known, disabled := s.user("kim"), s.user("dora")
	h.Must(t, s.admin, api.UserDisable, api.UserRequest{Username: "dora"})
	h.CreateUser(t, s.admin, api.NewUser{Name: "uwe", Email: "uwe@example.net"})
	silent := []string{"nobody@example.net", disabled, "uwe@example.net"}
	for _, call := range []string{"auth/request_password_reset", "auth/request_magic_link"} {
		want := s.panel.Post(call, `{"email":"`+known+`"}`)
		h.Equal(t, "reply", strings.TrimSpace(string(want.Body)), "{}")
		for _, address := range append(silent, known) {
			got := s.panel.Post(call, `{"email":"`+address+`"}`)
			h.Equal(t, "reply for "+address, string(got.Body), string(want.Body))
			h.Equal(t, "number of headers", len(got.Header), len(want.Header))
			if got.Header.Get(api.HeaderRevision) == want.Header.Get(api.HeaderRevision) {
				t.Errorf("the request for %s did not move the revision", address)
			}
			want = got
		}
		h.IsError(t, s.panel.Post(call, `{"email":"`+known+`","dry_run":true}`).Err, accountserver.CodeInvalid, "dry_run")
		h.IsError(t, s.panel.Post(call, `{"email":"a@example.net\r\nBcc: b@example.net"}`).Err, accountserver.CodeInvalid, "email")
	}
	s.mails(known, "Reset your password", "Your sign-in link")
	for _, address := range silent {
		s.mails(address)
	}
	h.Lacks(t, s.Dump()+s.Log(), "nobody@example.net")
	h.Lacks(t, s.Dump(), "auth/request_")
}

func tenants(t *testing.T, s *site) {
	const address = "tess@example.net"
	own, rival := s.Principal("acme", accountserver.PermissionAuthLogin), s.Principal("rival", accountserver.PermissionAuthLogin)
	h.CreateUser(t, s.admin, api.NewUser{Name: "tess", Tenant: "acme", Email: address, EmailVerified: true})
	h.Must(t, rival, api.AuthRequestPasswordReset, api.MailLinkRequest{Email: address, Tenant: "acme"})
	s.mails(address)
	h.Must(t, own, api.AuthRequestPasswordReset, api.MailLinkRequest{Email: address})
	request := reset(s.token(address, "Reset your password"))
	h.Refused(t, rival, api.AuthResetPassword, request, badToken)
	h.Must(t, own, api.AuthResetPassword, request)
}

func lifetimes(t *testing.T, s *site) {
	early, late := s.user("early"), s.user("late")
	earlyMagic, lateMagic, earlyReset, lateReset := s.magicToken(early), s.magicToken(late), s.resetToken(early), s.resetToken(late)
	s.Advance(55 * time.Minute)
	h.Must(t, s.panel, api.AuthMagicLogin, api.AuthMagicLoginRequest{Token: earlyMagic})
	s.Advance(5 * time.Minute)
	h.Refused(t, s.panel, api.AuthMagicLogin, api.AuthMagicLoginRequest{Token: lateMagic}, badToken)
	s.Advance(55 * time.Minute)
	h.Must(t, s.panel, api.AuthResetPassword, reset(earlyReset))
	s.Advance(5 * time.Minute)
	h.Refused(t, s.panel, api.AuthResetPassword, reset(lateReset), badToken)
	s.Advance(turn)
	s.awaitNoRows("mail_tokens", "mail_limits")
}

func TestALoginSessionStandsForAPasswordThatTheUserDoesNotHave(t *testing.T) {
	s := start(t, h.Options{})
	h.Must(t, s.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "linked", Email: "linked@example.net", EmailVerified: true}})
	session := s.Bearer(h.Must(t, s.panel, api.AuthMagicLogin, api.AuthMagicLoginRequest{Token: s.magicToken("linked@example.net")}).Token)
	change := api.UserRequestEmailChangeRequest{Proof: api.Proof{Username: "linked"}, Email: "moved@example.net"}
	h.Refused(t, s.admin, api.UserRequestEmailChange, change, accountserver.CodeInvalid, "cur_password")
	h.Must(t, session, api.UserRequestEmailChange, change)
}
