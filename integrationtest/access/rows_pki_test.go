package access_test

import (
	"strconv"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
	"accountserver/internal/keypair"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		h.Must(t, s.Admin(), api.PKICACreate, api.PKICACreateRequest{Name: "root"})
		h.Must(t, s.Admin(), api.PKIProfileCreate, api.PKIProfileCreateRequest{Name: "laptop", CA: "root", PKITargets: api.PKITargets{Usernames: []string{"owner"}}})
		values["PKI_OWN"] = h.Must(t, s.User("owner"), api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: "laptop"}).Certificate.ID
		values["PKI_FOREIGN"] = strconv.Quote(keypair.EncodeCertificates(servers.NewCA(t).Issue(t, "foreign").TLS.Leaf))
	})
	const reads, writes = "401 403 403 403 200 200", "401 403 403 403 403 200"
	rows = append(rows, []row{
		{"pki/ca/create", writes, `"name":"another"`},
		{"pki/ca/import", "401 403 403 403 403 400", `"name":"another","chain_pem":"x","private_key_pem":"x"`},
		{"pki/ca/get", reads, `"ca":"root"`},
		{"pki/ca/list", reads, ``},
		{"pki/ca/update", writes, `"ca":"root","trusted":true`},
		{"pki/certificate/issue", writes, `"ca":"root","common_name":"owner"`},
		{"pki/certificate/import", writes, `"chain_pem":$PKI_FOREIGN`},
		{"pki/certificate/request", "401 403 200 403 403 403", `"profile":"laptop"`},
		{"pki/certificate/get", "401 403 200 403 200 200", `"certificate_id":"$PKI_OWN"`},
		{"pki/certificate/search", "401 403 200 403 200 200", `"username":"owner"`},
		{"pki/certificate/renew", "401 403 200 403 403 403", `"certificate_id":"$PKI_OWN"`},
		{"pki/certificate/revoke", "401 403 200 403 403 200", `"certificate_id":"$PKI_OWN"`},
		{"pki/profile/create", writes, `"name":"another","ca":"root"`},
		{"pki/profile/get", reads, `"profile":"laptop"`},
		{"pki/profile/list", "401 200 200 403 200 200", ``},
		{"pki/profile/update", writes, `"profile":"laptop","disabled":true`},
		{"pki/profile/delete", writes, `"profile":"laptop"`},
	}...)
}
