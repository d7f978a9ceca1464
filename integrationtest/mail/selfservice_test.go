package mail_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const (
	forbidden      = accountserver.CodeForbidden
	deletionNotice = "Your account will be deleted"
)

func TestSelfService(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := start(t, h.Options{Store: store, Config: `
self_service: {export: true, list_groups: true, renew: true, delete: true, delete_grace: 7d}
expiry: {lifetime: 365d}
mail: {` + links + "}"})
		for _, scenario := range []func(*testing.T, *site){ownData, ownRenewal, forgottenByName, ownDeletion} {
			scenario(t, s)
		}
	})
}

func (s *site) signIn(name string, device *api.DeviceInfo) *h.Caller {
	s.t.Helper()
	request := api.AuthLoginRequest{LoginName: api.LoginName{Username: name}, Password: h.Password, DeviceInfo: device}
	return s.Bearer(h.Must(s.t, s.panel, api.AuthLogin, request).Token)
}

func ownData(t *testing.T, s *site) {
	s.user("dana")
	s.user("other")
	dana := api.UserRequest{Username: "dana"}
	for _, group := range []api.GroupCreateRequest{{Name: "choir", Description: "Thursdays"}, {Name: "band"}, {Name: "old", Disabled: true}} {
		h.Must(t, s.admin, api.GroupCreate, group)
		h.Must(t, s.admin.With(api.Options{Comment: "a private remark"}), api.GroupAddMember, api.GroupMemberRequest{Group: group.Name, Username: "dana"})
	}
	const agent = "Mozilla/5.0 (X11; Linux x86_64)"
	s.signIn("dana", &api.DeviceInfo{Browser: agent, UserAgent: agent, OS: "Android", Mobile: true, RemoteAddr: "192.0.2.7"})
	own := s.signIn("dana", &api.DeviceInfo{Browser: "Firefox", OS: "Linux"})

	devices := map[string]bool{}
	for _, session := range h.Must(t, own, api.SessionList, api.SessionListRequest{Username: "dana"}).Sessions {
		devices[fmt.Sprint(session.Browser, " ", session.OS, " ", session.Mobile)] = session.Current
	}
	h.Equal(t, "the sessions", devices, map[string]bool{"Firefox Linux false": true, "[removed] Android true": false})
	h.Lacks(t, s.Dump(), agent, "192.0.2.7")

	first := h.Must(t, own, api.UserListOwnGroups, api.UserListOwnGroupsRequest{Username: "dana", Page: api.Page{Limit: 1}})
	rest := h.Must(t, own, api.UserListOwnGroups, api.UserListOwnGroupsRequest{Username: "dana", Page: api.Page{Cursor: first.NextCursor}})
	h.Equal(t, "the groups", append(first.Groups, rest.Groups...), []api.OwnGroup{{Name: "band"}, {Name: "choir", Description: "Thursdays"}})
	h.Equal(t, "another's groups", h.Must(t, s.User("other"), api.UserListOwnGroups, api.UserListOwnGroupsRequest{Username: "other"}).Groups, nil)

	h.Must(t, s.admin, api.IdentifierSet, api.IdentifierSetRequest{Username: "dana", Identifier: api.Identifier{Type: "subject", Value: "placebo-17"}})
	exported, response := h.Exchange(own, api.UserExportOwn, dana)
	h.Check(t, response.Err)
	h.Equal(t, "identifiers are named as withheld", slices.Contains(exported.Withheld, "identifiers"), true)
	h.Lacks(t, string(response.Body), "placebo-17")
	h.Contains(t, string(response.Body), "dana@example.net", `"group":"choir"`, `"kind":"session"`, `"kind":"login_entry"`, `"call_path":"group/add_member"`)
	h.Lacks(t, string(response.Body), "argon2id$", "a private remark", "principal:admin", "other@")

	narrow := api.APIKeyCreateRequest{Name: "reader", Username: "dana", Permissions: []accountserver.Permission{accountserver.PermissionUserRead}}
	for _, caller := range []*h.Caller{s.User("other"), s.admin, s.Bearer(h.Must(t, own, api.APIKeyCreate, narrow).Key)} {
		h.Refused(t, caller, api.UserExportOwn, dana, forbidden)
		h.Refused(t, caller, api.UserRenewOwn, dana, forbidden)
	}
	h.Refused(t, s.User("other"), api.UserListOwnGroups, api.UserListOwnGroupsRequest{Username: "dana"}, forbidden)
}

func ownRenewal(t *testing.T, s *site) {
	s.user("rene")
	own, rene := s.signIn("rene", nil), api.UserRequest{Username: "rene"}
	for _, end := range []time.Time{s.Now().Add(day), s.Now().Add(900 * day), {}} {
		before := h.Must(t, s.admin, api.UserUpdate, api.UserUpdateRequest{Username: "rene", ExpiresAt: &end}).User.ExpiresAt
		after := h.Must(t, own, api.UserRenewOwn, rene).User.ExpiresAt
		if soon := !end.IsZero() && end.Before(s.Now().Add(2*day)); soon {
			h.Equal(t, "days left", after.Sub(s.Now()).Round(day), 365*day)
		} else {
			h.Equal(t, "the end", after, before)
		}
	}
}

func forgottenByName(t *testing.T, s *site) {
	h.CreateTenant(t, s.admin, "acme")
	address := h.CreateUser(t, s.admin, api.NewUser{Name: "fred", Tenant: "acme", Email: "fred@example.net", EmailVerified: true}).Email
	h.CreateUser(t, s.admin, api.NewUser{Name: "unsure", Email: "unsure@example.net"})
	h.CreateUser(t, s.admin, api.NewUser{Name: "nomail"})
	h.Must(t, s.Principal("rival", accountserver.PermissionAuthLogin), api.AuthRequestPasswordReset, api.MailLinkRequest{Username: "fred"})
	for _, request := range []api.MailLinkRequest{{Username: "fred", Tenant: "rival"}, {Username: "nobody"}, {Username: "unsure"}, {Username: "nomail"}} {
		h.Must(t, s.panel, api.AuthRequestPasswordReset, request)
	}
	h.Must(t, s.panel, api.AuthRequestEmailVerification, api.MailLinkRequest{Username: "nomail"})
	s.mails(address)
	s.mails("unsure@example.net")
	h.Refused(t, s.panel, api.AuthRequestPasswordReset, api.MailLinkRequest{Username: "fred", Email: address}, accountserver.CodeInvalid, "username")
	h.Refused(t, s.panel, api.AuthRequestPasswordReset, api.MailLinkRequest{}, accountserver.CodeInvalid, "email")

	// The name and the address share one limit.
	h.Must(t, s.panel, api.AuthRequestPasswordReset, api.MailLinkRequest{Username: " Fred"})
	h.Must(t, s.panel, api.AuthRequestPasswordReset, api.MailLinkRequest{Email: address, Tenant: "acme"})
	h.Equal(t, "the user", h.Must(t, s.panel, api.AuthResetPassword, reset(s.token(address, "Reset your password"))).User.Name, "fred")
}

func ownDeletion(t *testing.T, s *site) {
	waits := func(name string) bool {
		return !h.Must(t, s.admin, api.UserGetDeletion, api.UserRequest{Username: name}).DeleteAt.IsZero()
	}
	for name, withdraw := range map[string]func(api.UserRequest){
		"cancels":  func(user api.UserRequest) { h.Must(t, s.signIn(user.Username, nil), api.UserCancelDeletion, user) },
		"disabled": func(user api.UserRequest) { h.Must(t, s.admin, api.UserDisable, user) },
		"revoked": func(user api.UserRequest) {
			h.Must(t, s.admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: user.Username, KeepPassword: true})
		},
		"expired": func(user api.UserRequest) {
			h.Must(t, s.admin, api.UserUpdate, api.UserUpdateRequest{Username: user.Username, ExpiresAt: new(s.Now().Add(time.Minute))})
			s.Advance(2 * time.Hour)
			h.Eventually(t, func() error {
				if status := h.GetUser(t, s.admin, user.Username).Status; status != accountserver.UserInactive {
					s.Advance(time.Second)
					return fmt.Errorf("the user is %s", status)
				}
				return nil
			})
			h.Equal(t, "waits after its expiry", waits(user.Username), true)
			h.Must(t, s.admin, api.UserDisable, user)
		},
		"robbed": func(user api.UserRequest) {
			h.Must(t, s.admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: user.Username})
		},
	} {
		s.user(name)
		h.Must(t, s.signIn(name, nil), api.UserRequestDeletion, proof(name))
		h.Equal(t, name+" waits", waits(name), true)
		withdraw(api.UserRequest{Username: name})
		h.Equal(t, name+" waits afterwards", waits(name), false)
	}

	// A user without a password proves itself by a new login session.
	linked := h.Must(t, s.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "linked", Email: "linked@example.net", EmailVerified: true}}).User
	byLink := func() *h.Caller {
		return s.Bearer(h.Must(t, s.panel, api.AuthMagicLogin, api.AuthMagicLoginRequest{Token: s.magicToken(linked.Email)}).Token)
	}
	old := byLink()
	s.Advance(71 * time.Minute)
	h.Refused(t, old, api.UserRequestDeletion, api.Proof{Username: "linked"}, forbidden)
	h.Refused(t, s.admin, api.UserRequestDeletion, api.Proof{Username: "linked"}, accountserver.CodeInvalid, "cur_password")
	h.Must(t, byLink(), api.UserRequestDeletion, api.Proof{Username: "linked"})

	s.Advance(day)
	address := s.user("leaver")
	own := s.signIn("leaver", nil)
	h.Refused(t, own, api.UserRequestDeletion, api.Proof{Username: "leaver"}, accountserver.CodeInvalid, "cur_password")
	h.Refused(t, own, api.UserRequestDeletion, api.Proof{Username: "leaver", CurPassword: newPassword}, accountserver.CodeLoginFailed)
	due := h.Must(t, own, api.UserRequestDeletion, proof("leaver")).DeleteAt
	h.Equal(t, "the grace", due.Sub(s.Now()).Round(time.Hour), 7*day)
	h.Equal(t, "the date when asked again", h.Must(t, own, api.UserRequestDeletion, proof("leaver")).DeleteAt, due)
	h.Contains(t, s.mails(address, deletionNotice)[0].Body, due.Format("2 January 2006"))

	s.Advance(6*day + time.Minute)
	s.awaitGone("linked")
	h.Equal(t, "the later one waits", waits("leaver"), true)
	s.Advance(day)
	s.awaitGone("leaver")
	for _, name := range []string{"cancels", "disabled", "revoked", "expired", "robbed"} {
		h.GetUser(t, s.admin, name)
	}
	h.Lacks(t, s.Dump(), "\ndeletions: ")
}

func (s *site) awaitGone(name string) {
	s.t.Helper()
	h.Eventually(s.t, func() error {
		if _, err := h.Try(s.admin, api.UserGet, api.UserRequest{Username: name}); !errors.Is(err, accountserver.CodeNotFound) {
			s.Advance(time.Second)
			return fmt.Errorf("%s is not gone: %w", name, err)
		}
		return nil
	})
}

func TestTheLastAdministratorIsNotDeleted(t *testing.T) {
	t.Parallel()
	s := start(t, h.Options{Config: "self_service: {delete: true, delete_grace: 1d}"})
	chief := api.UserRequest{Username: "chief"}
	s.user("chief")
	h.Grant(t, s.admin, api.AccessSubject{Username: "chief"}, "", accountserver.PermissionAdmin)
	own := s.Bearer(h.Must(t, s.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "own", Username: "chief"}).Key)
	h.Must(t, own, api.UserRequestDeletion, proof("chief"))
	h.Must(t, own, api.PrincipalUpdate, api.PrincipalUpdateRequest{Principal: "admin", Disabled: new(true)})
	s.Advance(day + time.Minute)
	h.Eventually(t, func() error {
		if due := h.Must(t, own, api.UserGetDeletion, chief).DeleteAt; !due.IsZero() {
			return fmt.Errorf("the deletion waits for %v", due)
		}
		return nil
	})
	h.Refused(t, own, api.UserRequestDeletion, proof("chief"), accountserver.CodeConflict)
}
