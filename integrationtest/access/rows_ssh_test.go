package access_test

import (
	"crypto/ed25519"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// SSH belongs to no tenant, so a tenant's administrator is refused all of it.
func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		raw, _, err := ed25519.GenerateKey(nil)
		h.Check(t, err)
		public, err := ssh.NewPublicKey(raw)
		h.Check(t, err)
		admin, owner, key := s.Admin(), s.User("owner"), strings.TrimSpace(string(ssh.MarshalAuthorizedKey(public)))
		h.Must(t, admin, api.SSHCACreate, api.SSHCACreateRequest{Name: "fleet", AllowUserSign: true})
		values["SSH_KEY"] = key
		values["SSH_GRANT"] = h.Must(t, admin, api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: "fleet", Principals: []string{"deploy"}, Username: "owner"}).Grant.ID
		values["SSH_CERTIFICATE"] = h.Must(t, owner, api.SSHSign, api.SSHSignRequest{CA: "fleet", PublicKey: key}).Issuance.ID
		server := api.SSHServerCreateRequest{Name: "lab", Host: "lab.example.org", Personal: true, SSHServerSettings: api.SSHServerSettings{HostKeys: &[]string{key}}}
		values["SSH_SERVER"] = h.Must(t, owner, api.SSHServerCreate, server).Server.ID
		values["SSH_GROUP"] = h.Must(t, owner, api.SSHServerGroupCreate, api.SSHServerGroupCreateRequest{Name: "labs", Personal: true}).ServerGroup.ID
		profile := api.SSHProfileCreateRequest{Name: "lab", Personal: true, ServerID: values["SSH_SERVER"], RemoteUser: "deploy"}
		values["SSH_PROFILE"] = h.Must(t, owner, api.SSHProfileCreate, profile).Profile.ID
	})
	rows = append(rows, []row{
		{"ssh/ca/create", "401 403 403 403 403 200", `"name":"new"`},
		{"ssh/ca/update", "401 403 403 403 403 200", `"ca":"fleet","disabled":true`},
		{"ssh/ca/list", "401 200 200 403 200 200", ``},
		{"ssh/grant/create", "401 403 403 403 403 200", `"ca":"fleet","principals":["root"],"username":"owner"`},
		{"ssh/grant/revoke", "401 403 403 403 403 200", `"grant_id":"$SSH_GRANT"`},
		{"ssh/grant/list", "401 403 200 403 200 200", `"username":"owner"`},
		{"ssh/sign", "401 403 200 403 403 403", `"ca":"fleet","public_key":"$SSH_KEY"`},
		{"ssh/certificate/list", "401 403 200 403 200 200", `"username":"owner"`},
		{"ssh/certificate/revoke", "401 403 200 403 403 200", `"certificate_id":"$SSH_CERTIFICATE"`},
		{"ssh/server/create", "401 403 403 403 403 200", `"name":"new","host":"new.example.org"`},
		{"ssh/server/create", "401 200 200 403 403 400", `"name":"new","host":"new.example.org","personal":true`},
		{"ssh/server/update", "401 403 200 403 403 200", `"server_id":"$SSH_SERVER","port":2222`},
		{"ssh/server/report_host_keys", "401 403 200 403 403 200", `"server_id":"$SSH_SERVER","host_keys":["$SSH_KEY"]`},
		{"ssh/server/delete", "401 403 200 403 403 200", `"server_id":"$SSH_SERVER"`},
		{"ssh/server/list", "401 403 200 403 200 200", `"username":"owner"`},
		{"ssh/server_group/create", "401 403 403 403 403 200", `"name":"new"`},
		{"ssh/server_group/update", "401 403 200 403 403 200", `"server_group_id":"$SSH_GROUP","disabled":true`},
		{"ssh/server_group/delete", "401 403 200 403 403 200", `"server_group_id":"$SSH_GROUP"`},
		{"ssh/server_group/list", "401 403 200 403 200 200", `"username":"owner"`},
		{"ssh/profile/create", "401 400 200 403 403 400", `"name":"new","personal":true,"server_id":"$SSH_SERVER","remote_user":"deploy"`},
		{"ssh/profile/update", "401 403 200 403 403 200", `"profile_id":"$SSH_PROFILE","disabled":true`},
		{"ssh/profile/delete", "401 403 200 403 403 200", `"profile_id":"$SSH_PROFILE"`},
		{"ssh/profile/list", "401 403 200 403 200 200", `"username":"owner"`},
		{"ssh/access/list", "401 403 200 403 200 200", `"username":"owner"`},
		{"ssh/known_hosts", "401 403 200 403 200 200", `"username":"owner"`},
		{"ssh/config", "401 403 200 403 200 200", `"username":"owner"`},
	}...)
}
