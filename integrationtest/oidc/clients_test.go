package oidc_test

import (
	"errors"
	"net/http"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestClientsAreManagedWithoutAProvider(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin, addresses := s.Admin(), []string{callbackURL}
	h.Equal(t, "discovery", admin.Get("/.well-known/openid-configuration").Status, http.StatusNotFound)
	h.Contains(t, h.Refused(t, admin, api.OIDCKeyList, api.Empty{}, accountserver.CodeNotFound).Message, "oidc_provider")

	h.CreateTenant(t, admin, "acme")
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff"})
	made := h.Must(t, admin, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "Wiki", Tenant: "acme", RedirectURIs: addresses, Groups: []string{"Staff", "staff"}})
	want := api.OIDCClient{
		Name: "wiki", ClientID: made.ClientID, Tenant: "acme", RedirectURIs: addresses, Groups: []string{"staff"}, LimitedToGroups: true,
		SigningAlgorithm: api.SigningRS256, CreatedAt: made.Client.CreatedAt,
	}
	h.Equal(t, "the client", h.Must(t, admin, api.OIDCClientGet, api.OIDCClientRequest{Name: "wiki"}).Client, want)
	want.Groups, want.LimitedToGroups = nil, false
	h.Must(t, admin, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "wiki", Groups: &[]string{}})
	h.Equal(t, "the list", h.Must(t, admin, api.OIDCClientList, api.AccessListRequest{}).Clients, []api.OIDCClient{want})

	h.Refused(t, admin, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "wiki", RedirectURIs: addresses}, accountserver.CodeConflict, "name")
	h.Refused(t, admin, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "bare"}, accountserver.CodeInvalid, "redirect_uris")
	h.Refused(t, admin, api.OIDCClientCreate, api.OIDCClientCreateRequest{
		Name: "bad", RedirectURIs: []string{"http://app.example.org/"}, Groups: []string{"nobody"}, Introspects: []string{"wiki"},
	}, accountserver.CodeInvalid, "redirect_uris[0]", "groups[0]", "introspects[0]")
	h.Refused(t, admin, api.TenantDelete, api.TenantRequest{Tenant: "acme"}, accountserver.CodeConflict)
	for range 2 {
		h.Must(t, admin, api.OIDCClientDelete, api.OIDCClientRequest{Name: "wiki"})
	}
	h.Must(t, admin, api.TenantDelete, api.TenantRequest{Tenant: "acme"})
	h.Lacks(t, s.Dump(), made.ClientSecret, "oidc_keys:")

	s.Configure(providerConfig(s.URL, ""))
	h.Check(t, s.Daemon.Reload(s.DaemonOptions().Config))
	reloaded := siteOf(t, s, s.URL)
	h.Eventually(t, func() error {
		if len(reloaded.publishedKeys()) == 0 {
			return errors.New("a reload has made no keys")
		}
		return nil
	})
	a := reloaded.app(api.OIDCClientCreateRequest{Name: "wiki"})
	a.verify(a.signIn(reloaded.user(api.NewUser{Name: "mira"})))
}

func TestChangingAClientNeedsRankOverItsUsers(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.SQLite)
	local, wiki := s.Principal("acme", accountserver.PermissionAdmin), api.OIDCClientRequest{Name: "wiki"}
	a := s.app(api.OIDCClientCreateRequest{Name: "wiki", Tenant: "acme"})
	redirect := api.OIDCClientUpdateRequest{Name: "wiki", RedirectURIs: &[]string{callbackURL, "https://other.example.org/"}}
	h.Refused(t, s.Principal("", accountserver.PermissionAccessWrite, accountserver.PermissionUserWrite), api.OIDCClientUpdate, redirect, accountserver.CodeForbidden)
	made := h.Must(t, local, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "own", RedirectURIs: []string{callbackURL}})
	h.Equal(t, "the tenant of a tenant's client", made.Client.Tenant, "acme")

	a.signIn(s.user(api.NewUser{Name: "mira", Tenant: "acme"}))
	h.Must(t, local.With(api.Options{DryRun: true}), api.OIDCClientUpdate, redirect)
	h.Grant(t, s.admin, api.AccessSubject{Username: "mira"}, "", accountserver.PermissionUserRead)
	h.Refused(t, local, api.OIDCClientUpdate, redirect, accountserver.CodeForbidden)
	h.Refused(t, local, api.OIDCClientResetSecret, wiki, accountserver.CodeForbidden)
	h.Must(t, local, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "wiki", RequireSecondFactor: new(true)})
	h.Refused(t, local, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "wiki", RequireSecondFactor: new(false)}, accountserver.CodeForbidden)

	s.group("everywhere")
	h.Refused(t, local, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "own", Groups: &[]string{"everywhere"}}, accountserver.CodeInvalid, "groups[0]")
	h.Must(t, s.admin, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "own", Groups: &[]string{"everywhere"}})
	h.Refused(t, local, api.OIDCClientResetSecret, api.OIDCClientRequest{Name: "own"}, accountserver.CodeForbidden)

	// An administrator's session from before it enrolled may be a thief's.
	stolen := s.Bearer(s.user(api.NewUser{Name: "chief"}))
	h.Grant(t, s.admin, api.AccessSubject{Username: "chief"}, "", accountserver.PermissionAdmin)
	s.enrol("chief", s.session("chief"))
	h.Refused(t, stolen, api.OIDCClientResetSecret, wiki, accountserver.CodeForbidden)
	h.Refused(t, stolen, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "new", RedirectURIs: []string{callbackURL}}, accountserver.CodeForbidden)
}
