//go:build fixture

package formats_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func (s *site) addX509(t *testing.T) {
	admin, mira := s.Admin(), s.Bearer(s.Session)
	for _, algorithm := range api.PKIAlgorithm("").Values() {
		h.Must(t, admin, api.PKICACreate, api.PKICACreateRequest{Name: algorithm, Algorithm: api.PKIAlgorithm(algorithm), Organization: "Example"})
	}
	h.Must(t, admin, api.PKICACreate, api.PKICACreateRequest{Name: "people", Parent: string(api.PKIECDSA), CRLURL: "https://example.org/pki/people/crl"})
	h.Must(t, admin, api.PKICAUpdate, api.PKICAUpdateRequest{CA: "people", Trusted: new(true)})
	h.Must(t, admin, api.PKIProfileCreate, api.PKIProfileCreateRequest{
		Name: "laptop", CA: "people", PKITargets: api.PKITargets{Usernames: []string{"noor"}, Groups: []string{"staff"}},
		PKITerms: api.PKITerms{
			Organization: "Example", SANURIPrefix: "spiffe://example.org/user/", AllowServerUse: true, DefaultValidSeconds: 7200, MaxValidSeconds: 86400,
			Permissions: []accountserver.Permission{"wiki.edit"}, AccessScope: api.AccessScope{Project: "wiki"},
		},
	})
	own := h.Must(t, mira, api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: "laptop"}).Certificate
	h.Must(t, mira, api.PKICertificateRenew, api.PKICertificateRenewRequest{CertificateID: own.ID, RevokeOld: true})
	s.RevokedSerial = own.Serial
	h.Must(t, admin, api.PKICertificateIssue, api.PKICertificateIssueRequest{
		CA: "people", CommonName: "www", Usages: []api.PKIUsage{api.PKIServer},
		PKINames: api.PKINames{DNSNames: []string{"www.example.org"}, IPAddresses: []string{"192.0.2.7"}},
	})
}

func (s *site) addSSH(t *testing.T) {
	admin, mira := s.Admin(), s.Bearer(s.Session)
	for _, algorithm := range api.SSHAlgorithm("").Values() {
		h.Must(t, admin, api.SSHCACreate, api.SSHCACreateRequest{Name: algorithm, Algorithm: api.SSHAlgorithm(algorithm), AllowUserSign: true})
		h.Must(t, admin, api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: algorithm, Principals: []string{"deploy"}, Group: "staff"})
	}
	ca := string(api.SSHEd25519)
	h.Must(t, admin, api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: ca, Group: "board", OwnName: true})
	grant := h.Must(t, admin, api.SSHGrantCreate, api.SSHGrantCreateRequest{
		CA: ca, Principals: []string{"root"}, Username: "mira", ValidAfter: new(s.Now().Add(-day)), ValidBefore: new(s.Now().Add(day)),
		MaxValidSeconds: new(int64(3600)), MaxUses: 5, Reason: "on call",
	}).Grant
	signed := h.Must(t, mira, api.SSHSign, api.SSHSignRequest{CA: ca, PublicKey: newSSHKey(t), Principals: []string{"root"}}).Issuance
	h.Must(t, admin, api.SSHCertificateRevoke, api.SSHCertificateRevokeRequest{CertificateID: signed.ID, Reason: "lost"})
	h.Must(t, admin, api.SSHGrantRevoke, api.SSHGrantRequest{GrantID: grant.ID})
	h.Must(t, mira, api.SSHSign, api.SSHSignRequest{CA: ca, PublicKey: newSSHKey(t)})

	server := h.Must(t, admin, api.SSHServerCreate, api.SSHServerCreateRequest{Name: "lab", Host: "lab.example.org", SSHServerSettings: api.SSHServerSettings{
		Port: new(int64(2222)), Description: new("In the cellar"), Tags: &[]string{"gpu"}, HostKeys: &[]string{newSSHKey(t)},
	}}).Server
	group := h.Must(t, admin, api.SSHServerGroupCreate, api.SSHServerGroupCreateRequest{
		Name: "labs", SSHServerGroupSettings: api.SSHServerGroupSettings{Description: new("All labs"), ServerIDs: &[]string{server.ID}},
	}).ServerGroup
	h.Must(t, admin, api.SSHProfileCreate, api.SSHProfileCreateRequest{
		Name: "labs", ServerGroupID: group.ID, RemoteUser: "deploy",
		SSHProfileSettings: api.SSHProfileSettings{Usernames: &[]string{"noor"}, Groups: &[]string{"staff"}},
	})
	home := h.Must(t, mira, api.SSHServerCreate, api.SSHServerCreateRequest{Name: "home", Host: "home.example.net", Personal: true}).Server
	h.Must(t, mira, api.SSHProfileCreate, api.SSHProfileCreateRequest{Name: "home", Personal: true, ServerID: home.ID, RemoteUser: "mira"})
}
