package oidc_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

var endings = map[string]func(*testing.T, *site){"what ends tokens": whatEndsTokens, "a user's applications": aUsersApplications}

func whatEndsTokens(t *testing.T, s *site) {
	h.CreateTenant(t, s.admin, "elsewhere")
	named := func(name string) api.UserRequest { return api.UserRequest{Username: name} }
	// Each name is that of a user, of its group, and of a client that is limited to the group.
	for name, end := range map[string]func(name string, ended func()){
		"disabled": func(name string, ended func()) {
			h.Must(t, s.admin, api.UserDisable, named(name))
			ended()
			h.Must(t, s.admin, api.UserEnable, named(name))
		},
		"deleted": func(name string, _ func()) { h.Must(t, s.admin, api.UserDelete, named(name)) },
		"reset": func(name string, _ func()) {
			h.Must(t, s.admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: name})
		},
		"moved": func(name string, _ func()) {
			h.Must(t, s.admin, api.UserUpdate, api.UserUpdateRequest{Username: name, Tenant: new("elsewhere")})
		},
		"broken-into": func(name string, _ func()) {
			ways := h.Must(t, s.admin, api.UserListCredentials, named(name)).WaysIn
			h.Equal(t, "it is listed", slices.ContainsFunc(ways, func(w api.WayIn) bool { return w.Kind == "oidc_grant" && w.Name == name }), true)
			revoked := h.Must(t, s.admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: name, KeepPassword: true}).Revoked
			h.Equal(t, "the grants that were ended", revoked["oidc_grant"], 2)
		},
		"removed": func(name string, ended func()) {
			h.Must(t, s.admin, api.GroupRemoveMember, api.GroupMemberRequest{Group: name, Username: name})
			ended()
			h.Must(t, s.admin, api.GroupAddMember, api.GroupMemberRequest{Group: name, Username: name})
		},
		"made-stricter": func(name string, _ func()) {
			h.Must(t, s.admin, api.GroupUpdate, api.GroupUpdateRequest{Group: name, TOTPRequired: new(true)})
		},
	} {
		t.Log("the user is", name)
		session := s.user(api.NewUser{Name: name})
		s.group(name, name)
		a := s.app(api.OIDCClientCreateRequest{Name: name, Groups: []string{name}})
		token, code := a.signIn(session), a.code(session)
		a.wantWorking(token)
		end(name, func() { a.wantEnded(token) })
		a.wantEnded(token)
		_, err := a.Exchange(a.ctx, code)
		wantError(t, err, "invalid_grant")
	}
}

func aUsersApplications(t *testing.T, s *site) {
	session := s.user(api.NewUser{Name: "lister"})
	own := s.admin.WithHeader("Authorization", "Bearer "+session)
	list := func() (names []string) {
		for _, used := range h.Must(t, own, api.OIDCApplicationList, api.OIDCApplicationListRequest{Username: "lister"}).Applications {
			h.Equal(t, "its time is rounded", used.LastUsedAt, used.LastUsedAt.Truncate(time.Hour))
			names = append(names, used.Name)
		}
		return names
	}
	chat, files := s.app(api.OIDCClientCreateRequest{Name: "chat"}), s.app(api.OIDCClientCreateRequest{Name: "files"})
	ofChat, ofFiles := chat.signIn(session), files.signIn(session)
	h.Equal(t, "the applications", list(), []string{"chat", "files"})
	records := h.Must(t, s.admin, api.UserExportData, api.UserExportDataRequest{Username: "lister"}).Records
	for _, kind := range []string{"oidc_use", "oidc_grant"} {
		h.Equal(t, "the export has "+kind, slices.ContainsFunc(records, func(r api.UserRecord) bool { return r.Kind == kind && r.Fields["digests"] == "" }), true)
	}
	for range 2 {
		h.Must(t, own, api.OIDCApplicationRevoke, api.OIDCApplicationRevokeRequest{Username: "lister", Name: "chat"})
	}
	chat.wantEnded(ofChat)
	files.wantWorking(ofFiles)

	h.Must(t, s.admin, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "files", Disabled: new(true)})
	h.Equal(t, "userinfo for a disabled client", s.userinfo(ofFiles.AccessToken).status, http.StatusUnauthorized)
	h.Must(t, s.admin, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "files", Disabled: new(false)})
	secret := h.Must(t, s.admin, api.OIDCClientResetSecret, api.OIDCClientRequest{Name: "files"}).ClientSecret
	_, err := files.refresh(ofFiles)
	wantError(t, err, "invalid_client")
	files.ClientSecret = secret
	files.wantWorking(ofFiles)
	h.Must(t, s.admin, api.OIDCClientDelete, api.OIDCClientRequest{Name: "files"})
	h.Equal(t, "userinfo for a deleted client", s.userinfo(ofFiles.AccessToken).status, http.StatusUnauthorized)
	h.Equal(t, "the applications", list(), nil)
}

func TestWhatTimeEnds(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.SQLite)
	a, session := s.app(api.OIDCClientCreateRequest{Name: "wiki"}), s.user(api.NewUser{Name: "mira"})
	expiring := a.signIn(s.user(api.NewUser{Name: "guest", ExpiresAt: s.Now().Add(20 * time.Minute)}))
	a.wantWorking(expiring)
	browser := s.browser()
	token, code, challenge := a.signIn(session), a.code(session), a.begin(browser)
	back := h.Must(t, s.panel, api.OIDCAcceptLogin, accepting(a.begin(browser), session)).RedirectTo

	s.Advance(3 * time.Minute)
	_, err := a.Exchange(a.ctx, code)
	wantError(t, err, "invalid_grant")
	h.Contains(t, s.send(browser, http.MethodGet, back, nil).body, "too old")
	h.Check(t, a.try(session, oauth2.SetAuthURLParam("max_age", "600")))
	h.IsError(t, a.try(session, oauth2.SetAuthURLParam("max_age", "170")), "login_failed")

	s.Advance(30 * time.Minute)
	h.Refused(t, s.panel, api.OIDCGetLogin, challenge, "not_found")
	a.wantEnded(expiring)
	h.Must(t, s.admin, api.UserUpdate, api.UserUpdateRequest{Username: "guest", ExpiresAt: new(s.Now().Add(time.Hour))})
	a.wantEnded(expiring)
	a.wantWorking(token)

	s.Advance(29 * 24 * time.Hour)
	h.Equal(t, "an old access token", a.introspect(token.AccessToken).Active, false)
	token, err = a.refresh(token)
	h.Check(t, err)
	last := h.Must(t, s.admin, api.GetLastLogin, api.GetLastLoginRequest{Username: "mira", Service: "wiki"}).Results[0]
	h.Equal(t, "a refresh counts as a use", s.Now().Sub(last.Timestamp) < 2*time.Hour, true)
	s.Advance(31 * 24 * time.Hour)
	a.wantEnded(token)
}

func TestAUserHasABoundedNumberOfGrants(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.SQLite)
	a, session := s.app(api.OIDCClientCreateRequest{Name: "wiki"}), s.user(api.NewUser{Name: "mira"})
	lasting := a.signIn(session)
	for range 103 {
		h.Check(t, a.try(session))
	}
	var grants int
	h.Check(t, s.OpenSQL().QueryRow("SELECT COUNT(*) FROM oidc_grants").Scan(&grants))
	h.Equal(t, "the grants", grants, 100)
	a.wantWorking(lasting)
	a.wantWorking(a.signIn(session))
	h.Must(t, s.admin, api.UserDelete, api.UserRequest{Username: "mira"})
	h.Lacks(t, s.Dump(), "oidc_grants:", "oidc_uses:")
}
