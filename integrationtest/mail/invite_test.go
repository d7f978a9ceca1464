package mail_test

import (
	"fmt"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const (
	day        = 24 * time.Hour
	invitation = "Your account is ready"
)

// newcomer makes a user who has no password, and returns its unverified address.
func (s *site) newcomer(name string, status accountserver.UserStatus) string {
	s.t.Helper()
	user := api.NewUser{Name: name, Email: name + "@example.net", Status: status}
	return h.Must(s.t, s.admin, api.UserCreate, api.UserCreateRequest{User: user}).User.Email
}

func (s *site) invite(name string) api.AuthAcceptInvitationRequest {
	s.t.Helper()
	h.Must(s.t, s.admin, api.UserInvite, api.UserRequest{Username: name})
	return api.AuthAcceptInvitationRequest{Token: s.token(name+"@example.net", invitation), Password: newPassword}
}

func TestInvitations(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := start(t, h.Options{Store: store, Config: "expiry: {unverified: 7d}\nmail: {" + links + "}"})
		for _, scenario := range []func(*testing.T, *site){accepting, uninvitable, inUse, voidInvitations, lapsing} {
			scenario(t, s)
		}
	})
}

func accepting(t *testing.T, s *site) {
	address, ines := s.newcomer("ines", accountserver.UserUnverified), api.UserRequest{Username: "ines"}
	h.Must(t, s.admin.With(api.Options{DryRun: true}), api.UserInvite, ines)
	s.mails(address)
	first := s.invite("ines")
	h.Refused(t, s.admin, api.UserInvite, ines, accountserver.CodeThrottled)
	s.Advance(turn)
	second := s.invite("ines")
	h.Refused(t, s.panel, api.AuthAcceptInvitation, first, badToken)
	h.Lacks(t, s.Dump()+s.Log(), second.Token)

	s.Advance(13 * day)
	h.Refused(t, s.panel, api.AuthResetPassword, reset(second.Token), badToken)
	h.Refused(t, s.panel, api.AuthVerifyEmail, api.AuthVerifyEmailRequest{Token: second.Token}, badToken)
	h.Refused(t, s.Principal("rival", accountserver.PermissionAuthLogin), api.AuthAcceptInvitation, second, badToken)
	h.Refused(t, s.panel, api.AuthAcceptInvitation, api.AuthAcceptInvitationRequest{Token: second.Token, Password: "short"}, accountserver.CodeInvalid, "password")
	user := h.Must(t, s.panel, api.AuthAcceptInvitation, second).User
	h.Equal(t, "verified and active", user.EmailVerified && user.Status == accountserver.UserActive, true)
	h.Must(t, s.admin, api.AuthCheck, api.AuthCheckRequest{Username: "ines", Password: newPassword})
	h.Refused(t, s.panel, api.AuthAcceptInvitation, second, badToken)
	s.mails(address)
}

func uninvitable(t *testing.T, s *site) {
	s.user("settled")
	s.newcomer("disabled", accountserver.UserInactive)
	for _, user := range []api.NewUser{{Name: "nowhere"}, {Name: "gone", Email: "gone@example.net", ExpiresAt: s.Now().Add(-day)}} {
		h.Must(t, s.admin, api.UserCreate, api.UserCreateRequest{User: user})
	}
	for name, reason := range map[string]string{"settled": "has a password", "disabled": "is disabled", "nowhere": "no contact address", "gone": "has expired"} {
		h.Contains(t, h.Refused(t, s.admin, api.UserInvite, api.UserRequest{Username: name}, accountserver.CodeConflict).Message, reason)
	}

	s.newcomer("chief", accountserver.UserActive)
	h.Grant(t, s.admin, api.AccessSubject{Username: "chief"}, "", accountserver.PermissionAdmin)
	helpdesk := s.Principal("", accountserver.PermissionUserWrite)
	h.Refused(t, helpdesk, api.UserInvite, api.UserRequest{Username: "chief"}, accountserver.CodeForbidden)
	h.Refused(t, helpdesk, api.UserSetPassword, api.UserSetPasswordRequest{Username: "chief", Password: newPassword}, accountserver.CodeForbidden)
}

func inUse(t *testing.T, s *site) {
	giveKey := func(name string) {
		h.Must(t, s.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "own", Username: name})
	}
	revoke := func(name string) {
		h.Must(t, s.admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: name})
	}
	verified := func(name string, is bool) {
		h.Must(t, s.admin, api.UserUpdate, api.UserUpdateRequest{Username: name, EmailVerified: &is})
	}
	s.newcomer("keyed", accountserver.UserActive)
	giveKey("keyed")
	h.CreateUser(t, s.admin, api.NewUser{Name: "cleared", Email: "cleared@example.net"})
	revoke("cleared")
	address := s.newcomer("seen", accountserver.UserActive)
	verified("seen", true)
	h.Must(t, s.panel, api.AuthMagicLogin, api.AuthMagicLoginRequest{Token: s.magicToken(address)})
	verified("seen", false)
	revoke("seen")
	for _, name := range []string{"keyed", "cleared", "seen"} {
		h.Contains(t, h.Refused(t, s.admin, api.UserInvite, api.UserRequest{Username: name}, accountserver.CodeConflict).Message, "not verified")
	}
	verified("keyed", true)
	h.Must(t, s.panel, api.AuthAcceptInvitation, s.invite("keyed"))

	s.newcomer("late", accountserver.UserActive)
	accept := s.invite("late")
	giveKey("late")
	h.Refused(t, s.panel, api.AuthAcceptInvitation, accept, badToken)
}

func voidInvitations(t *testing.T, s *site) {
	for i, void := range []func(name string){
		func(name string) {
			h.Must(t, s.admin, api.UserUpdate, api.UserUpdateRequest{Username: name, Email: new("corrected@example.net")})
		},
		func(name string) {
			h.Must(t, s.admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: name})
		},
		func(name string) {
			h.Must(t, s.admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: name})
		},
		func(name string) {
			h.Must(t, s.admin, api.UserDisable, api.UserRequest{Username: name})
			h.Must(t, s.admin, api.UserEnable, api.UserRequest{Username: name})
		},
		func(string) { s.Advance(14*day + time.Minute) },
	} {
		name := fmt.Sprint("void", i)
		s.newcomer(name, accountserver.UserActive)
		accept := s.invite(name)
		void(name)
		h.Refused(t, s.panel, api.AuthAcceptInvitation, accept, badToken)
	}
}

func lapsing(t *testing.T, s *site) {
	// A run goes by name, so once it has deleted this user it has judged the others.
	signUp := api.NewUser{Name: "zoe", Email: "zoe@example.net", Status: accountserver.UserUnverified, Resources: []api.NewResource{{Type: "email", Name: "zoe@example.org"}}}
	h.CreateUser(t, s.admin, signUp)
	s.newcomer("invited", accountserver.UserUnverified)
	s.newcomer("active", accountserver.UserActive)
	s.invite("invited")
	s.Advance(6 * day)
	s.newcomer("recent", accountserver.UserUnverified)
	h.GetUser(t, s.admin, "zoe")
	s.Advance(day + time.Hour)
	s.awaitGone("zoe")
	for _, name := range []string{"invited", "active", "recent"} {
		h.GetUser(t, s.admin, name)
	}
	h.CreateUser(t, s.admin, signUp)
	s.Advance(7*day + time.Hour)
	s.awaitGone("invited")
}
