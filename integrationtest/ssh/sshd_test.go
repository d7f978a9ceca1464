//go:build !short

package ssh

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestSSHD(t *testing.T) {
	s, dir := h.Start(t, h.Options{}), t.TempDir()
	admin, trusted, algorithms := s.Admin(), "", api.SSHEd25519.Values()
	newUser(t, s, "mira")
	for _, name := range algorithms {
		trusted += h.Must(t, admin, api.SSHCACreate, api.SSHCACreateRequest{Name: name, Algorithm: api.SSHAlgorithm(name), AllowUserSign: true}).CA.PublicKey + "\n"
	}
	sshd, key := servers.StartSSHD(t, trusted), filepath.Join(dir, "id")
	for _, name := range algorithms {
		h.Must(t, admin, api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: name, Username: "mira", Principals: []string{sshd.User, "wrong"}})
	}
	write := func(path, text string) string {
		h.Check(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	server := h.Must(t, admin, api.SSHServerCreate, api.SSHServerCreateRequest{Name: "box", Host: "127.0.0.1", SSHServerSettings: api.SSHServerSettings{Port: new(int64(sshd.Port)), HostKeys: &[]string{sshd.HostKey}}}).Server
	h.Must(t, admin, api.SSHProfileCreate, api.SSHProfileCreateRequest{Name: "box", ServerID: server.ID, RemoteUser: sshd.User, SSHProfileSettings: api.SSHProfileSettings{Usernames: &[]string{"mira"}}})
	config := write(key+".config", h.Must(t, s.User("mira"), api.SSHConfig, api.SSHAccessRequest{}).SSHConfig)
	h.Contains(t, h.Must(t, s.User("mira"), api.SSHConfig, api.SSHAccessRequest{}).SSHConfig, "Host box\n    HostName 127.0.0.1\n")
	known := write(key+".hosts", h.Must(t, s.User("mira"), api.SSHKnownHosts, api.SSHAccessRequest{}).KnownHosts)
	h.Check(t, exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key).Run())
	public, err := os.ReadFile(key + ".pub")
	h.Check(t, err)
	sign := func(ca, principal string) string {
		reply := h.Must(t, s.User("mira"), api.SSHSign, api.SSHSignRequest{CA: ca, PublicKey: string(public), Principals: []string{principal}})
		write(key+"-cert.pub", reply.Certificate)
		return reply.Issuance.ID
	}
	login := func(what string, want bool) {
		t.Helper()
		krl := s.Bearer("").Get("/ssh/ed25519/krl")
		h.Check(t, krl.Err)
		write(sshd.RevokedKeys, string(krl.Body))
		output, err := exec.Command("ssh", "-F", config, "-i", key, "-o", "UserKnownHostsFile="+known, "-o", "BatchMode=yes", "-o", "IdentityAgent=none", "box", "true").CombinedOutput()
		if (err == nil) != want {
			t.Fatalf("%s: %v\n%s\n%s", what, err, output, sshd.Output())
		}
		if !want {
			h.Contains(t, string(output), "Permission denied")
		}
	}

	for _, name := range algorithms {
		sign(name, sshd.User)
		login(name, true)
	}
	sign("ed25519", "wrong")
	login("a wrong principal", false)
	h.Must(t, admin, api.SSHCertificateRevoke, api.SSHCertificateRevokeRequest{CertificateID: sign("ed25519", sshd.User)})
	login("revoked", false)
	verdict, _ := exec.Command("ssh-keygen", "-Q", "-f", sshd.RevokedKeys, key+"-cert.pub").CombinedOutput()
	h.Contains(t, string(verdict), "REVOKED")
	s.Advance(-9 * time.Hour)
	sign("ed25519", sshd.User)
	s.Advance(9 * time.Hour)
	login("expired", false)
	sign("ed25519", sshd.User)
	login("beside a revoked one", true)
	h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "mira"})
	login("a disabled user's", false)
}
