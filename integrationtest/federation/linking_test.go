package federation_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func (w *world) linking(t *testing.T) {
	lena := h.CreateUser(t, w.Admin(), api.NewUser{Name: "lena", Tenant: "acme"})
	token := w.token(t, "lena", nil)
	h.Contains(t, h.Refused(t, w.panel, api.AuthOIDCLogin, token, conflict).Message, "sub-lena")

	own := api.IdentityLinkOwnRequest{Proof: api.Proof{Username: "lena"}, Provider: "corp", IDToken: token.IDToken, Nonce: token.Nonce}
	h.Refused(t, w.User("lena"), api.IdentityLinkOwn, own, invalid, "cur_password")
	own.CurPassword = "not her password"
	h.Refused(t, w.User("lena"), api.IdentityLinkOwn, own, loginFailed)
	own.CurPassword, own.Nonce = h.Password, "another"
	h.Refused(t, w.User("lena"), api.IdentityLinkOwn, own, loginFailed)
	own.Nonce = token.Nonce
	identity := h.Must(t, w.User("lena"), api.IdentityLinkOwn, own).Identity
	h.Equal(t, "identities", w.identities(t, "lena"), []api.Identity{identity})
	h.Refused(t, w.panel, api.AuthOIDCLogin, token, loginFailed)
	h.Equal(t, "user", h.Must(t, w.panel, api.AuthOIDCLogin, w.token(t, "lena", nil)).User.ID, lena.ID)

	helpdesk := w.Principal("acme", accountserver.PermissionUserWrite)
	link := api.IdentityLinkRequest{Username: "lena", Provider: "college", Subject: "oid-lena"}
	h.Must(t, helpdesk, api.IdentityLink, link)
	h.Equal(t, "user", h.Must(t, w.panel, api.AuthSAMLLogin, w.response(t, "college", "lena", nil)).User.ID, lena.ID)
	wantLogins(t, w.Server, "lena", "oidc", "saml")
	h.Refused(t, helpdesk, api.IdentityLink, api.IdentityLinkRequest{Username: "lena", Provider: "corp", Subject: "sub-twin"}, conflict)

	h.Grant(t, w.Admin(), api.AccessSubject{Username: "lena"}, "acme", accountserver.PermissionAdmin)
	link.Subject = "oid-other"
	unlink := api.IdentityUnlinkRequest{Username: "lena", IdentityID: identity.ID}
	h.Refused(t, helpdesk, api.IdentityLink, link, forbidden)
	h.Refused(t, helpdesk, api.IdentityUnlink, unlink, forbidden)
	h.Refused(t, w.User("lena"), api.IdentityLink, link, forbidden)
	h.Refused(t, w.User("twin"), api.IdentityUnlink, api.IdentityUnlinkRequest{Username: "twin", IdentityID: identity.ID}, notFound)
	h.Must(t, w.User("lena"), api.IdentityUnlink, unlink)
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "lena", nil), conflict)
	h.Contains(t, string(w.Admin().Post("audit/search", `{"username":"lena"}`).Body), "identity:"+identity.ID)

	h.Refused(t, w.User("twin"), api.IdentityUnlink, api.IdentityUnlinkRequest{Username: "twin", IdentityID: w.identities(t, "twin")[0].ID}, conflict)
}

// linkingPastAUser covers what stands behind the user of a link, and what is left of one.
func (w *world) linkingPastAUser(t *testing.T) {
	admin, helpdesk := w.Admin(), w.Principal("acme", accountserver.PermissionUserWrite)
	for _, user := range []api.NewUser{
		{Name: "porter", Tenant: "acme", Resources: []api.NewResource{{Type: "email", Name: "gate@example.org"}}},
		{Name: "warden", Tenant: "acme", Email: "gate@example.org"},
	} {
		h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: user})
	}
	h.Grant(t, admin, api.AccessSubject{Username: "warden"}, "acme", accountserver.PermissionAdmin)
	link := api.IdentityLinkRequest{Username: "porter", Provider: "corp", Subject: "sub-porter"}
	h.Refused(t, helpdesk, api.IdentityLink, link, forbidden)
	identity := h.Must(t, admin, api.IdentityLink, link).Identity

	// This is what another program leaves when it deletes a user from a directory.
	_, err := w.OpenSQL().Exec("UPDATE federated_identities SET user_id = 'gone' WHERE id = ?", identity.ID)
	h.Check(t, err)
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "porter", nil), loginFailed)
	h.Must(t, admin, api.IdentityLink, link)
	h.Equal(t, "user", h.Must(t, w.panel, api.AuthOIDCLogin, w.token(t, "porter", nil)).User.Name, "porter")
}

func (w *world) tenants(t *testing.T) {
	rival := w.Principal("rival", accountserver.PermissionAdmin)
	h.Equal(t, "providers", h.Must(t, rival, api.AuthListProviders, api.Empty{}).Providers,
		[]api.Provider{{Name: "rival", Type: api.ProviderOIDC, Issuer: w.oidcSite.URL, Tenant: "rival"}})
	h.Refused(t, rival, api.AuthOIDCLogin, w.token(t, "twin", nil), notFound)
	h.Refused(t, rival, api.AuthBeginSAMLLogin, api.AuthBeginSAMLLoginRequest{Provider: "college"}, notFound)
	h.Refused(t, rival, api.IdentityLink, api.IdentityLinkRequest{Username: "twin", Provider: "corp", Subject: "x"}, notFound)

	atRival := func(name string) accountserver.User {
		token := w.token(t, name, claims{"aud": "rival"})
		token.Provider = "rival"
		return h.Must(t, rival, api.AuthOIDCLogin, token).User
	}
	user := atRival("twin")
	h.Equal(t, "the same person in another tenant", []string{user.Name, user.Tenant}, []string{"twin@corp.example", "rival"})
	h.Equal(t, "a trusted address", user.EmailVerified, true)
	h.Refused(t, rival, api.IdentityLink, api.IdentityLinkRequest{Username: user.Name, Provider: "corp", Subject: "x"}, notFound)
	h.IsError(t, w.Admin().Post("user/update", `{"username":"twin","tenant":"rival","email":"t@corp.example"}`).Err, conflict)

	moved := h.Must(t, w.panel, api.AuthOIDCLogin, w.token(t, "max", nil)).User
	h.Check(t, w.Admin().Post("user/update", `{"username":"max","tenant":"rival"}`).Err)
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "max", nil), conflict)
	h.Equal(t, "after a move", atRival("max").ID, moved.ID)
}
