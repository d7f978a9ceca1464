package soak_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const sshKey = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIFzOqtnCAsI2zYyXcpCoROPy8KFamzGJIg2+D5Eh6wzS"

// needed are the optional fields without which a call gets nowhere, beside cur_password.
var needed = map[string][]string{
	"username": {
		"apikey/create", "auth/check", "auth/get_recovery_hint", "auth/login", "auth/recover", "permission/check", "permission/grant", "permission/revoke",
		"project/remove_role", "project/set_role", "ssh/access/list", "ssh/config", "ssh/grant/create", "ssh/known_hosts", "user/release_name",
	},
	"email":           {"auth/request_email_verification", "auth/request_magic_link", "auth/request_password_reset"},
	"names":           {"acme/order"},
	"principals":      {"ssh/grant/create"},
	"server_id":       {"ssh/profile/create"},
	"usernames":       {"pki/profile/create"},
	"allow_user_sign": {"ssh/ca/create"},
	"redirect_uris":   {"oidc/client/create"},
}

// bySubject are the calls that only a user can make.
var bySubject = []string{api.SSHSign.Path, api.PKICertificateRequestOwn.Path, api.UserExportOwn.Path, api.UserListOwnGroups.Path, api.UserRenewOwn.Path}

// furniture is the calls that make what the others name. Where there is a
// field, it is given the id in the reply: in all calls, or in those of a prefix.
var furniture = []struct{ call, field string }{
	{"tenant/create", ""}, {"group/create", ""}, {"group/add_member", ""}, {"project/create", ""}, {"project/set_role", ""},
	{"principal/create", ""}, {"permission/grant", ""}, {"binding/create", ""}, {"apikey/create", "apikey/ id"},
	{"mail_domain/create", ""}, {"forward/create", ""},
	{"resource/email/add_alias", ""}, {"identifier/set", ""}, {"consent/sign", "consent_id"},
	{"ssh/ca/create", ""}, {"ssh/grant/create", "grant_id"}, {"ssh/server/create", "server_id"},
	{"ssh/server_group/create", "server_group_id"}, {"ssh/profile/create", "profile_id"},
	{"pki/ca/create", ""}, {"pki/profile/create", ""}, {"pki/certificate/issue", "pki/ certificate_id"}, {"acme/profile/create", ""},
	{"oidc/client/create", ""},
}

// furnish starts a server with every topic on but federation and migration,
// and makes the things that plausible requests name.
func furnish(t *testing.T, store harness.Store) (*harness.Server, texts) {
	site := httptest.NewTLSServer(http.NotFoundHandler())
	t.Cleanup(site.Close)
	emptyZone := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"name": "example.com.", "rrsets": []}`)
	}))
	t.Cleanup(emptyZone.Close)
	s := harness.Start(t, harness.Options{Store: store, Config: fmt.Sprintf(`
webauthn: {rp_id: example.org}
expiry: {lifetime: 3650d, unverified: 3650d}
self_service: {export: true, list_groups: true, renew: true, delete: true}
shards: {available: {email: [soak]}}
acme: {directory_url: %[1]q, resolvers: [%[2]q]}
dns: {zone: example.com, powerdns: {url: %[4]q, api_key: unused}}
smtp: {addr: %[3]q, from: accounts@example.org, tls: none}
mail: {links: {verify_email: "%[1]s/{token}", reset_password: "%[1]s/{token}", magic_link: "%[1]s/{token}"}}
`, site.URL, site.Listener.Addr(), servers.StartSMTP(t, servers.SMTPOptions{TLS: "none"}).Addr, emptyZone.URL)})
	user := harness.CreateUser(t, s.Admin(), api.NewUser{Name: fixture, Email: "soak@example.org", Resources: []api.NewResource{mailbox(fixture)}})
	known := texts{
		"resource_id": user.Resources[0].ID, "email": user.Email, "addr": "alias@example.org", "url": site.URL, "public_key": sshKey, "host_keys": sshKey,
		"password": harness.Password, "cur_password": harness.Password, "permission": string(accountserver.PermissionUserRead),
		"user/delete_ssh_key fingerprint": "SHA256:47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU",
		"fingerprint":                     strings.Repeat("ab", 32), "names": "soak.example.com", "answer": "a long answer", "user/request_email_change email": "new@example.org",
		"mail_domain/ name": "soak.example", "forward/ addr": "forward@example.org", "targets": "someone@example.net",
	}
	login := harness.Must(t, s.Admin(), api.ResourceCreate, api.ResourceCreateRequest{Username: fixture, Resources: []api.NewResource{{Type: "dav", Name: "uploads"}}}).Resources[0]
	harness.Must(t, s.Admin(), api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: login.ID, Password: harness.Password})
	known["resource/set_password resource_id"], known["resource/reset_password resource_id"] = login.ID, login.ID
	known["auth/check_resource type"], known["auth/check_resource name"] = "dav", login.Name
	known["redirect_uris"], known["post_logout_redirect_uris"] = "https://app.example.org/callback", "https://app.example.org/"
	calls := api.Calls()
	for _, piece := range furniture {
		call := calls[slices.IndexFunc(calls, func(d api.Descriptor) bool { return d.Path == piece.call })]
		response := s.Admin().Post(call.Path, object(known.within(call).body(call)))
		if response.Err != nil {
			t.Fatalf("%s: %v", call.Path, response.Err)
		}
		if piece.field != "" {
			known[piece.field] = idIn(t, response.Body)
		}
	}
	known["resource/email/add_alias addr"], known["consent/sign subpopulation"] = "fresh@example.org", "fresh"
	known["user/rename new_name"], known["resource/rename name"] = "renamed", "renamed@example.org"
	known["forward/create addr"] = "fresh@example.org"
	furnishRepos(t, s, known)
	return s, known
}

// idIn finds the id of a reply, or of the one thing in it.
func idIn(t *testing.T, body []byte) (id string) {
	var members map[string]json.RawMessage
	harness.Check(t, json.Unmarshal(body, &members))
	for _, value := range append(slices.Collect(maps.Values(members)), body) {
		var thing struct{ ID string }
		if json.Unmarshal(value, &thing) == nil {
			id = cmp.Or(thing.ID, id)
		}
	}
	return id
}

// within returns the texts for one call: a key "PREFIX NAME" stands for NAME in the calls of that prefix.
func (known texts) within(call api.Descriptor) texts {
	own := maps.Clone(known)
	// In this order a longer prefix comes later, and wins.
	for _, key := range slices.Sorted(maps.Keys(known)) {
		if prefix, name, scoped := strings.Cut(key, " "); scoped && strings.HasPrefix(call.Path, prefix) {
			own[name] = known[key]
		}
	}
	return own
}

// body gives the members of a plausible request.
func (known texts) body(call api.Descriptor) map[string]string {
	values := known.required(call.Request)
	for _, m := range membersOf(call.Request) {
		if m.name == "cur_password" || slices.Contains(needed[m.name], call.Path) {
			values[m.name] = known.plausible(m.kind, m.name)
		}
	}
	return values
}
