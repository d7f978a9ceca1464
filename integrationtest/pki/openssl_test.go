//go:build !short

package pki_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestOpenSSLVerifiesChainsAndCRLs(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	openssl := func(args string, succeeds bool) string {
		t.Helper()
		command := exec.CommandContext(t.Context(), "openssl", strings.Fields(args)...)
		command.Dir = s.Dir
		output, err := command.CombinedOutput()
		if (err == nil) != succeeds {
			t.Fatalf("openssl %s: %v\n%s", args, err, output)
		}
		return string(output)
	}
	file := func(name string) string { return read(t, filepath.Join(s.Dir, name)) }
	verify := func(options, chain string, succeeds bool, cas ...string) string {
		t.Helper()
		lists := ""
		for _, ca := range cas {
			lists += string(s.Bearer("").Get("/pki/" + ca + "/crl.pem").Body)
		}
		s.WriteFile("crls.pem", lists)
		s.WriteFile("chain.pem", chain)
		return openssl("verify -CAfile root.pem -untrusted chain.pem -CRLfile crls.pem "+options+" chain.pem", succeeds)
	}

	s.WriteFile("root.pem", createCA(t, admin, "root", "").CertificatePEM)
	sub := h.Must(t, admin, api.PKICACreate, api.PKICACreateRequest{Name: "sub", Parent: "root", Algorithm: api.PKIRSA}).CA
	openssl("req -new -newkey ed25519 -nodes -keyout leaf.key -out leaf.csr -subj /CN=old", true)
	kept := h.Must(t, admin, api.PKICertificateIssue, api.PKICertificateIssueRequest{CA: "sub", CommonName: "kept", PKIKey: api.PKIKey{CSR: file("leaf.csr")}})
	lost := issue(t, admin, "sub", "lost")
	verify("-x509_strict -purpose sslclient -crl_check_all", lost.ChainPEM, true, "root", "sub")
	revoke(t, admin, lost.Certificate.ID, api.PKIKeyCompromise)
	h.Contains(t, verify("-crl_check", lost.ChainPEM, false, "sub"), "certificate revoked")
	verify("-x509_strict -crl_check_all", kept.ChainPEM, true, "root", "sub")

	h.CreateUser(t, admin, api.NewUser{Name: "ldap.example.org"})
	createProfile(t, admin, "people", "sub", api.PKITerms{AllowServerUse: true}, "ldap.example.org")
	own := h.Must(t, s.User("ldap.example.org"), api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: "people", ServerUse: true})
	verify("-purpose sslserver -crl_check", own.ChainPEM, true, "sub")
	h.Contains(t, verify("-verify_hostname ldap.example.org", own.ChainPEM, false, "sub"), "mismatch")
	h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "ldap.example.org"})
	h.Contains(t, verify("-crl_check", own.ChainPEM, false, "sub"), "certificate revoked")

	revoke(t, admin, sub.CertificateID, api.PKICACompromise)
	h.Contains(t, verify("-crl_check_all", kept.ChainPEM, false, "root", "sub"), "certificate revoked")

	// A CA as openssl makes it, with no key usage. What it signed comes first.
	openssl("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-384 -nodes -keyout root.key -out root.pem -subj /CN=legacy -days 30"+
		" -addext nameConstraints=permitted;DNS:example.org", true)
	openssl("x509 -req -in leaf.csr -CA root.pem -CAkey root.key -days 9 -out leaf.pem", true)
	old := h.Must(t, admin, api.PKICertificateImport, api.PKICertificateImportRequest{ChainPEM: file("leaf.pem")}).Certificate
	h.Must(t, admin, api.PKICAImport, api.PKICAImportRequest{Name: "legacy", ChainPEM: file("root.pem"), PrivateKeyPEM: file("root.key")})
	h.Lacks(t, s.Dump()+s.Log(), strings.Split(file("root.key"), "\n")[2])
	renewed := h.Must(t, admin, api.PKICertificateRenew, api.PKICertificateRenewRequest{CertificateID: old.ID, RevokeOld: true})
	verify("-crl_check", renewed.ChainPEM, true, "legacy")
	h.Contains(t, verify("-crl_check", file("leaf.pem"), false, "legacy"), "certificate revoked")
	outside := api.PKICertificateIssueRequest{CA: "legacy", CommonName: "a", PKINames: api.PKINames{DNSNames: []string{"example.net"}}}
	h.Refused(t, admin, api.PKICertificateIssue, outside, invalid)
}
