package ssh

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/cli"
	h "accountserver/integrationtest/harness"
)

func TestLogin(t *testing.T) {
	s := h.Start(t, h.Options{})
	mira := newUser(t, s, "mira")
	// Neither a grant that is spent nor another user's, which she may see, is a choice.
	newUser(t, s, "noor")
	h.Grant(t, s.Admin(), api.AccessSubject{Username: "mira"}, "", accountserver.PermissionSSHRead)
	h.Must(t, s.Admin(), api.SSHCACreate, api.SSHCACreateRequest{Name: teamCA, AllowUserSign: true})
	grantTo(t, s, api.AccessSubject{Username: "noor"}, "root")
	h.Must(t, s.Admin(), api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: teamCA, Username: "mira", Principals: []string{"once"}, MaxUses: 1})
	h.Must(t, mira, api.SSHSign, api.SSHSignRequest{CA: teamCA, PublicKey: newKey(t)})
	h.Must(t, s.Admin(), api.SSHCACreate, api.SSHCACreateRequest{Name: "ops", AllowUserSign: true})
	h.Must(t, s.Admin(), api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: "ops", Username: "mira", Principals: []string{"deploy"}})
	h.Check(t, os.Mkdir(filepath.Join(s.Dir, ".ssh"), 0o700))
	s.WriteFile(".ssh/id_ed25519.pub", newKey(t)+" mira@laptop\n")
	s.WriteFile("ticket", s.Ticket("mira"))

	var output strings.Builder
	env := cli.Env{Stdin: strings.NewReader(""), Stdout: &output, Stderr: &output, Getenv: func(name string) string { return map[string]string{"HOME": s.Dir}[name] }}
	args := []string{"--url", s.URL, "--ca", filepath.Join(s.DataDir, "tls", "ca.pem"), "--key-file", filepath.Join(s.Dir, "ticket"), "ssh", "login"}
	h.Equal(t, "a dry run's exit code", cli.Run(t.Context(), env, append(args, "--dry-run", "--comment", "a trial")), 0)
	files, err := os.ReadDir(filepath.Join(s.Dir, ".ssh"))
	h.Check(t, err)
	h.Equal(t, "the files after a dry run", len(files), 1)
	output.Reset()
	if code := cli.Run(t.Context(), env, args); code != 0 {
		t.Fatalf("exit code %d: %s", code, &output)
	}
	h.Contains(t, output.String(), "deploy")
	certificate, err := os.ReadFile(filepath.Join(s.Dir, ".ssh", "id_ed25519-cert.pub"))
	h.Check(t, err)
	h.Contains(t, string(certificate), "ssh-ed25519-cert-v01@openssh.com ")
}
