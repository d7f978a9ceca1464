package ctl_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestLoginAndContexts(t *testing.T) {
	t.Parallel()
	local, remote := h.Start(t, h.Options{}), h.Start(t, h.Options{})
	sh, remoteCA := shell{t: t, s: local}.with("HOME", local.Dir), filepath.Join(remote.DataDir, "tls", "ca.pem")
	local.WriteFile(".config/accountctl/config.yml", "# Mine.\ncontexts: {}\n")
	sh.piping(h.Password).ok("user create mira --password-file -")

	sh.piping("nonsense").fails(4, "login "+remote.URL+" --context remote --ca", remoteCA)
	h.Equal(t, "contexts after a failure", sh.ok("context list"), "")
	h.Lacks(t, sh.fails(2, "login", remote.AdminKey()), remote.AdminKey())
	sh.piping(remote.AdminKey()).ok("login "+remote.URL+" --context remote --ca", remoteCA)
	h.Contains(t, sh.ok("whoami"), remote.URL, "remote", "principal:admin")
	sh.fails(3, "user get mira")
	settings, err := os.ReadFile(filepath.Join(local.Dir, ".config/accountctl/config.yml"))
	h.Check(t, err)
	h.Contains(t, string(settings), "# Mine.")
	h.Lacks(t, string(settings), remote.AdminKey())
	key, err := os.Stat(filepath.Join(local.Dir, ".config/accountctl/keys/remote.key"))
	h.Check(t, err)
	h.Equal(t, "the key's mode", key.Mode().Perm(), 0o600)

	// Neither key goes to the other server, where it would be refused.
	sh.ok("user get mira --url " + local.URL)
	other := sh
	other.env = map[string]string{"HOME": local.Dir, "ACCOUNTCTL_KEY": local.AdminKey(), "ACCOUNTCTL_URL": local.URL}
	h.Equal(t, "the server", other.ok("whoami --context remote --print url"), remote.URL)
	sh.fails(4, "user get mira --context remote --url "+local.URL)
	other.env["ACCOUNTCTL_KEY"] = remote.AdminKey()
	h.CreateUser(t, remote.Admin(), api.NewUser{Name: "noor"})
	other.piping(h.Password).fails(4, "login "+remote.URL+" --context noor --username noor --ca", remoteCA)

	sh.piping("wrong\n").fails(7, "login "+local.URL+" --context mira --username mira")
	sh.piping(h.Password).ok("login " + local.URL + " --context mira --username mira")
	h.Equal(t, "the caller", sh.ok("whoami --print actor"), "user:mira")
	secret := sh.piping(h.Password).ok("user enable-otp mira --print totp_secret")
	code, err := totp.GenerateCode(secret, time.Now())
	h.Check(t, err)
	recovery := sh.piping(code).ok("user confirm-otp mira --print recovery_codes.0")
	sh.ok("logout")
	h.Equal(t, "sessions", len(h.Must(t, local.Admin(), api.SessionList, api.SessionListRequest{Username: "mira"}).Sessions), 0)
	h.Contains(t, sh.fails(4, "whoami"), "accountctl login")
	sh.piping(h.Password).fails(7, "login --username mira")
	sh.piping(h.Password + "\n" + recovery).ok("login --username mira")
	h.Equal(t, "the context", sh.ok("whoami --print context"), "mira")

	sh.ok("context set host --url "+local.URL+" --key-file", filepath.Join(local.DataDir, "admin.key"))
	sh.ok("context use host")
	h.Contains(t, sh.ok("context list"), "host    true", "remote  false")
	h.Contains(t, sh.fails(2, "context use hots"), "host, mira, remote")
	sh.fails(2, "context set ../x --url "+local.URL)
	sh.fails(2, "logout")
	sh.ok("context delete host")
	h.Equal(t, "the caller with no context", sh.ok("whoami --print actor"), "principal:admin")
}
