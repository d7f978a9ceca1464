package federation_test

import (
	"fmt"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// rosterProviders continues the list in providers. They have the issuers of "corp" and "college".
const rosterProviders = `
  - name: roster
    tenant: acme
    linked_only: true
    oidc: {issuer: %[1]q, client_id: panel}
    link: {external_id: oid, attributes: {student: number}, username: upn, email_domains: [Campus.example]}
  - name: synced
    tenant: acme
    oidc: {issuer: %[1]q, client_id: panel}
    claims: {attributes: {faculty: dept}}
    sync:
      fields: [display_name, email, attributes]
      groups: {Tutors: [t-1, t-2], guarded: [g-1], by-hand: [b-1], missing: [t-1], of-rival: [t-1]}
  - name: school
    tenant: acme
    saml: {issuer: %[2]q, metadata_url: %[2]q, entity_id: "urn:school", acs_url: "https://panel.example/acs"}
    link: {external_id: "http://schemas.microsoft.com/identity/claims/objectidentifier"}
    sync: {fields: [first_name]}
`

func (w *world) tokenAt(t *testing.T, provider, name string, changes claims) api.AuthOIDCLoginRequest {
	token := w.token(t, name, changes)
	token.Provider = provider
	return token
}

func (w *world) linkingToARoster(t *testing.T) {
	admin := w.Admin()
	imported := func(user api.NewUser) accountserver.User {
		if user.Tenant == "" {
			user.Tenant = "acme"
		}
		return h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: user}).User
	}
	links := func(name string, given claims) {
		t.Helper()
		h.Equal(t, "the user", h.Must(t, w.panel, api.AuthOIDCLogin, w.tokenAt(t, "roster", "r-"+name, given)).User.Name, name)
	}
	refused := func(subject string, given claims, code accountserver.Code, reason string) {
		t.Helper()
		h.Contains(t, h.Refused(t, w.panel, api.AuthOIDCLogin, w.tokenAt(t, "roster", subject, given), code).Message, reason)
	}
	verified := func(address string) claims { return claims{"email": address, "email_verified": true} }

	pushed := w.Principal("acme", accountserver.PermissionUserWrite).Send("POST", "/scim/v2/Users", `{"userName":"rhea@campus.example","externalId":"oid-1"}`)
	h.Equal(t, "the push", pushed.Status, 201)
	// It is off unless the provider is told.
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.tokenAt(t, "strong", "r-rhea", claims{"oid": "oid-1"}), loginFailed)
	refused("r-rhea", claims{"oid": "OID-1"}, loginFailed, "")
	refused("r-rhea", claims{"oid": "oid-2", "upn": "rhea@campus.example"}, conflict, "another externalId")
	links("rhea@campus.example", claims{"oid": "oid-1"})
	links("rhea@campus.example", nil)
	h.Contains(t, string(admin.Post("audit/search", `{"username":"rhea@campus.example","call":"identity/link"}`).Body), `"actor":"system"`)
	refused("r-heir", claims{"upn": "rhea@campus.example"}, conflict, "another identity")
	h.Must(t, admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: "rhea@campus.example"})
	refused("r-rhea@campus.example", claims{"oid": "oid-1"}, conflict, "unlinked or revoked")

	imported(api.NewUser{Name: "sol", Attributes: map[string]string{"student": "4711"}})
	refused("r-sol", claims{"number": []string{"4711", "4712"}}, loginFailed, "")
	links("sol", claims{"number": 4711})
	imported(api.NewUser{Name: "pupil", Attributes: map[string]string{"scim.externalId": "oid-saga"}})
	bySAML := h.Must(t, w.panel, api.AuthSAMLLogin, w.response(t, "school", "saga", nil)).User
	h.Equal(t, "by SAML", []string{bySAML.Name, bySAML.FirstName}, []string{"pupil", "Full"})
	imported(api.NewUser{Name: "tove"})
	refused("r-tove", claims{"upn": "to*"}, loginFailed, "")
	links("tove", claims{"upn": "Tove"})

	imported(api.NewUser{Name: "ulla", Email: "ulla@campus.example"})
	imported(api.NewUser{Name: "vik", Email: "vik@sub.campus.example"})
	refused("r-ulla", claims{"email": "ulla@campus.example"}, loginFailed, "")
	refused("r-vik", verified("vik@sub.campus.example"), loginFailed, "")
	links("ulla", verified("Ulla@campus.example"))
	h.CreateUser(t, admin, api.NewUser{Name: "squatter", Tenant: "acme", Email: "wen@campus.example"})
	refused("r-wen", verified("wen@campus.example"), conflict, "has not verified")
	h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "squatter", EmailVerified: new(true)})
	links("squatter", verified("wen@campus.example"))

	// Anyone can sign up under a name, and verify an address of their own.
	h.CreateUser(t, admin, api.NewUser{Name: "xan", Tenant: "acme", Email: "xan@else.example"})
	refused("r-xan", claims{"upn": "xan", "email": "xan@else.example"}, conflict, "has not verified")
	h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "xan", EmailVerified: new(true)})
	refused("r-xan", claims{"upn": "xan", "email": "xan@campus.example"}, conflict, "has not verified")
	links("xan", claims{"upn": "xan", "email": "Xan@else.example"})

	for _, name := range []string{"hired-1", "hired-2"} {
		id := imported(api.NewUser{Name: name, Attributes: map[string]string{"scim.externalId": "oid-again"}}).ID
		h.Equal(t, "the DELETE", admin.Send("DELETE", "/scim/v2/Users/"+id, "").Status, 204)
		if name == "hired-1" {
			refused("r-hired-3", claims{"oid": "oid-again"}, loginFailed, "")
		}
	}
	imported(api.NewUser{Name: "hired-3", Attributes: map[string]string{"scim.externalId": "oid-again"}})
	links("hired-3", claims{"oid": "oid-again"})

	for i := range 2 {
		imported(api.NewUser{Name: fmt.Sprint("double", i), Attributes: map[string]string{"student": "22"}})
	}
	refused("r-double", claims{"number": "22"}, conflict, "not the only one")
	h.CreateTenant(t, admin, "rival")
	imported(api.NewUser{Name: "abroad", Tenant: "rival"})
	imported(api.NewUser{Name: "gone", Status: accountserver.UserInactive})
	for _, name := range []string{"abroad", "gone"} {
		refused("r-"+name, claims{"upn": name}, loginFailed, "")
		h.Equal(t, "identities", w.identities(t, name), nil)
	}

	// One holds a permission, one is in a protected group, and one reads the first one's reset mail.
	imported(api.NewUser{Name: "usher", Resources: []api.NewResource{{Type: "email", Name: "office@example.org"}}})
	imported(api.NewUser{Name: "dean", Email: "office@example.org"})
	imported(api.NewUser{Name: "bursar"})
	h.Grant(t, admin, api.AccessSubject{Username: "dean"}, "acme", accountserver.PermissionUserRead)
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "bursary", Tenant: "acme", Protected: true})
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "bursary", Username: "bursar"})
	for _, name := range []string{"dean", "bursar", "usher"} {
		refused("r-"+name, claims{"upn": name}, conflict, "protected")
		h.Equal(t, "identities", w.identities(t, name), nil)
	}
}

func (w *world) syncingClaims(t *testing.T) {
	admin := w.Admin()
	h.CreateTenant(t, admin, "rival")
	for _, group := range []api.GroupCreateRequest{
		{Name: "tutors", Tenant: "acme"}, {Name: "by-hand", Tenant: "acme"}, {Name: "guarded", Tenant: "acme", TOTPRequired: true}, {Name: "of-rival", Tenant: "rival"},
	} {
		h.Must(t, admin, api.GroupCreate, group)
	}
	signIn := func(given claims, groups ...string) api.LoginReply {
		t.Helper()
		reply := h.Must(t, w.panel, api.AuthOIDCLogin, w.tokenAt(t, "synced", "yara", given))
		var got []string
		for _, group := range h.Must(t, admin, api.GroupList, api.GroupListRequest{Username: "yara"}).Groups {
			got = append(got, group.Name)
		}
		h.Equal(t, "the groups", got, groups)
		return reply
	}
	signIn(claims{"groups": []string{"t-2", "unlisted", "by-hand"}, "name": "Yara", "given_name": "Yara"}, "tutors")
	h.Equal(t, "the provider", h.Must(t, admin, api.GroupListMembers, api.GroupListMembersRequest{Group: "tutors"}).Members[0].Provider, "synced")

	// A membership that a caller made, or confirmed, stays.
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "by-hand", Username: "yara"})
	signIn(claims{"groups": "b-1"}, "by-hand")
	signIn(nil, "by-hand")
	signIn(claims{"groups": "t-1"}, "by-hand", "tutors")
	h.Contains(t, w.Log(), "a claim was not applied", "group missing", "group of-rival")
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "tutors", Username: "yara"})
	signIn(nil, "by-hand", "tutors")

	// A group's demand for a second factor holds for the sign-in that joins it.
	session := w.Bearer(signIn(claims{"groups": "g-1"}, "by-hand", "guarded", "tutors").Token)
	h.Contains(t, h.Refused(t, session, api.IdentityList, api.UserRequest{Username: "yara"}, forbidden).Message, "second factor")

	fields := func(given claims) []string {
		user := signIn(given, "by-hand", "tutors").User
		return []string{user.DisplayName, user.FirstName, user.Email, user.Attributes["faculty"]}
	}
	want := []string{"Yara Holm", "Yara", "holm@corp.example", "Law"}
	h.Equal(t, "the fields", fields(claims{"name": " Yara Holm", "given_name": "Y.", "email": "Holm@corp.example", "email_verified": true, "dept": "Law"}), want)
	entries := func() int {
		return len(h.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Username: "yara", Call: "identity/sync"}).Entries)
	}
	before := entries()
	h.Equal(t, "with absent, faulty and unverified claims", fields(claims{"name": "two\nlines", "email": "other@corp.example"}), want)
	h.Equal(t, "audit entries for no change", entries(), before)
	h.CreateUser(t, admin, api.NewUser{Name: "holder", Tenant: "acme", Email: "held@corp.example"})
	want[3] = "Art"
	h.Equal(t, "with another's address", fields(claims{"email": "held@corp.example", "email_verified": true, "dept": "Art"}), want)
	h.Grant(t, admin, api.AccessSubject{Username: "yara"}, "acme", accountserver.PermissionUserRead)
	h.Equal(t, "of a user who holds something", fields(claims{"email": "new@corp.example", "email_verified": true}), want)

	// A token that is spent, or is a disabled user's, changes nothing.
	token := w.tokenAt(t, "synced", "yara", claims{"name": "Earlier"})
	h.Must(t, w.panel, api.AuthOIDCLogin, token)
	fields(claims{"name": "Later"})
	h.Refused(t, w.panel, api.AuthOIDCLogin, token, loginFailed)
	h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "yara"})
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.tokenAt(t, "synced", "yara", claims{"name": "Disabled"}), loginFailed)
	h.Equal(t, "the name", h.GetUser(t, admin, "yara").DisplayName, "Later")
}

func (w *world) removingTheRules(t *testing.T) {
	groups := func(provider string) int {
		h.Must(t, w.panel, api.AuthOIDCLogin, w.tokenAt(t, provider, "zed", claims{"groups": "t-1"}))
		return len(h.Must(t, w.Admin(), api.GroupList, api.GroupListRequest{Username: "zed"}).Groups)
	}
	h.Equal(t, "groups with the rule", groups("synced"), 1)
	h.Equal(t, "groups after a sign-in at another provider", groups("roster"), 1)
	w.Configure(fmt.Sprintf(providers+`
  - {name: synced, tenant: acme, oidc: {issuer: %[1]q, client_id: panel}}
`, w.oidcSite.URL, w.samlSite.URL+"/metadata"))
	w.Restart()
	h.Equal(t, "groups without the rule", groups("synced"), 0)
}

func TestRosters(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		w := start(t, h.Options{Store: store, Config: rosterProviders})
		w.down(t)
		t.Run("linking", w.linkingToARoster)
		t.Run("syncing", w.syncingClaims)
		t.Run("removing the rules", w.removingTheRules)
	})
}
