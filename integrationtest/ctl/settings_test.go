package ctl_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"

	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestSettingsAndAdvice(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	sh := shell{t: t, s: s}
	sh.ok("user create mira")
	ca, key := filepath.Join(s.DataDir, "tls", "ca.pem"), filepath.Join(s.DataDir, "admin.key")

	// The same server at another URL would accept the key, so it was not sent.
	elsewhere := "https://" + servers.NewProxy(t, s.Addr).Addr
	h.Contains(t, sh.fails(6, "user get mira --url "+elsewhere), "--ca FILE")
	h.Contains(t, sh.fails(4, "user get mira --url "+elsewhere+" --ca", ca), "No key was sent")
	h.Contains(t, sh.fails(4, "user get mira --url "+elsewhere+","+s.URL+" --ca", ca), "No key was sent")

	h.Contains(t, sh.with("ACCOUNTCTL_KEY", s.Ticket("mira")).fails(4, "user disable mira"), "needs the permission user.write")
	h.Contains(t, sh.piping("nonsense").fails(4, "user get mira --key-file -"), "is not good here")
	sh.with("ACCOUNTCTL_KEY", "nonsense").ok("user get mira --key-file", key)

	h.Contains(t, sh.fails(2, "pki certificate search --ca people"), "this call's ca is --pki-ca")
	h.Contains(t, sh.fails(2, "ssh grant create --ca ops --principals deploy"), "this call's ca is --ssh-ca")

	stopped := h.Prepare(t, h.Options{}).URL
	h.Contains(t, sh.with("ACCOUNTCTL_URL", stopped).fails(6, "user get mira"), "Nothing listens there")
	s.WriteFile(".config/accountctl/config.yml", fmt.Sprintf("url: %s,%s\nca: ../../data/tls/ca.pem\nkey_file: ~/data/admin.key\n", stopped, elsewhere))
	sh.with("HOME", s.Dir).ok("user get mira")
	sh.with("HOME", s.Dir).fails(6, "user get mira --url "+stopped)
	h.Contains(t, sh.fails(2, "user get mira --config", s.ConfigFile), "may hold url")

	binary := exec.CommandContext(t.Context(), h.Binary(t, "accountctl"), "--url", s.URL, "--ca", ca, "--key-file", key, "--json", "user", "get", "nobody")
	binary.Env = []string{}
	output, _ := binary.CombinedOutput()
	h.Contains(t, string(output), `"code":"not_found"`)
	h.Equal(t, "the binary's exit code", binary.ProcessState.ExitCode(), 3)
}

func TestClientCertificates(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	s := h.Start(t, h.Options{Config: fmt.Sprintf("http_server: {tls: {ca: %q}}", ca.File)})
	sh, pair := shell{t: t, s: s}, ca.Issue(t, "ops")
	h.Contains(t, sh.fails(6, "user search"), "--client-cert")
	certificate := []string{"--client-cert", pair.CertFile, "--client-key-file", pair.KeyFile}
	h.Contains(t, sh.fails(4, "user search", certificate...), "No key was sent")
	sh.with("ACCOUNTCTL_KEY", s.AdminKey()).ok("user search", certificate...)
}
