//go:build peers

package oidc_test

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func freeAddr(t *testing.T) string { return fmt.Sprint("127.0.0.1:", servers.FreePort(t)) }

// startPeer starts a program, waits until it listens at addr, and shows its output if the test fails.
func startPeer(t *testing.T, addr string, env []string, name string, args ...string) {
	process := servers.StartProcess(t, func() error {
		conn, err := net.Dial("tcp", addr)
		if err == nil {
			conn.Close()
		}
		return err
	}, env, name, args...)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the output of %s:\n%s", name, process.Output())
		}
	})
}

func writeFile(t *testing.T, dir, name, content string) string {
	path := filepath.Join(dir, name)
	h.Check(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

func (s *site) addPeople() {
	for _, name := range []string{"mira", "tomas"} {
		h.CreateUser(s.t, s.admin, api.NewUser{Name: name, DisplayName: "The real " + name, Email: name + "@example.net", EmailVerified: true})
	}
	s.group("staff", "mira")
	s.group("ops", "mira")
}

func TestPeerGiteaSignsInByOpenIDConnect(t *testing.T) {
	s, dir, addr := startWithPanel(t), t.TempDir(), freeAddr(t)
	s.addPeople()
	home := "http://" + addr
	a := s.app(api.OIDCClientCreateRequest{Name: "gitea", RedirectURIs: []string{home + "/user/oauth2/accounts/callback"}})
	me, err := user.Current()
	h.Check(t, err)
	_, port, _ := net.SplitHostPort(addr)
	settings := writeFile(t, dir, "app.ini", fmt.Sprintf(`RUN_USER = %s
I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
WORK_PATH = %s
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = %s
ROOT_URL = %s/
OFFLINE_MODE = true
DISABLE_SSH = true
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[cron.update_checker]
ENABLED = false
`, me.Username, dir, port, home)+a.fromGuide("# In app.ini"))
	env := []string{"GITEA_CUSTOM=" + dir, "GITEA_WORK_DIR=" + dir, "HOME=" + dir, "SSL_CERT_FILE=" + s.caFile()}
	setup := exec.Command("bash", "-ec", `gitea() { command gitea --config "$GITEA_CUSTOM/app.ini" "$@"; }; gitea migrate`+"\n"+a.fromGuide("# On Gitea's host"))
	setup.Env = append(os.Environ(), env...)
	if output, err := setup.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	startPeer(t, addr, env, "gitea", "--config", settings, "web")

	for _, c := range []struct {
		name       string
		adminPages int
	}{{"mira", http.StatusOK}, {"tomas", http.StatusForbidden}} {
		v := s.visitor().open(home + "/user/oauth2/accounts").signIn(c.name)
		h.Contains(t, v.open(home+"/user/settings").page, "The real "+c.name, c.name+"@example.net")
		h.Equal(t, "the status of the administration for "+c.name, v.open(home+"/-/admin").status, c.adminPages)
	}
}

func TestPeerOAuth2Proxy(t *testing.T) {
	s, addr := startWithPanel(t), freeAddr(t)
	s.addPeople()
	home := "http://" + addr
	a := s.app(api.OIDCClientCreateRequest{Name: "proxy", RedirectURIs: []string{home + "/oauth2/callback"}})
	startPeer(t, addr, nil, "oauth2-proxy", "--config", writeFile(t, t.TempDir(), "oauth2-proxy.cfg", a.fromGuide("# In oauth2-proxy.cfg", "127.0.0.1:4180", addr)))

	v := s.visitor().open(home + "/private").signIn("mira")
	h.Equal(t, "where she is", fmt.Sprint(v.status, " ", v.at), "200 "+home+"/private")
	h.Contains(t, v.open(home+"/oauth2/userinfo").page, `"email":"mira@example.net"`, `"groups":["ops","staff"]`, `"preferredUsername":"mira"`)
	h.Equal(t, "the status outside the group", s.visitor().open(home+"/private").signIn("tomas").status, http.StatusForbidden)
}
