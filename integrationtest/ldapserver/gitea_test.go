//go:build peers

package ldapserver_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestPeerGitea(t *testing.T) {
	d, dir, port := populated(t, h.SQLite), t.TempDir(), servers.FreePort(t)
	key := d.addKey("mira", newSSHKey(t)+" laptop")
	me, err := user.Current()
	h.Check(t, err)
	h.Check(t, os.WriteFile(filepath.Join(dir, "app.ini"), fmt.Appendf(nil, `RUN_USER = %s
I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
WORK_PATH = %s
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = %d
OFFLINE_MODE = true
DISABLE_SSH = false
SSH_CREATE_AUTHORIZED_KEYS_FILE = false
SSH_ROOT_PATH = %[2]s/ssh
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[cron.update_checker]
ENABLED = false
`, me.Username, dir, port), 0o600))
	env := []string{"GITEA_CUSTOM=" + dir, "GITEA_WORK_DIR=" + dir, "HOME=" + dir, "SSL_CERT_FILE=" + filepath.Join(d.DataDir, "tls", "ca.pem")}
	host, ldapPort, _ := strings.Cut(d.addr, ":")
	guide := strings.NewReplacer("accounts.example.org", host, "3389", ldapPort).Replace(d.fromGuide("ldap-clients.md", "On Gitea's host", d.principal("gitea", "").Key))
	setup := exec.Command("bash", "-ec", `gitea() { command gitea --config "$GITEA_CUSTOM/app.ini" "$@"; }; gitea migrate`+"\n"+guide)
	setup.Env = append(os.Environ(), env...)
	if output, err := setup.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}

	call := func(method, path, name, password string) (int, string) {
		request, err := http.NewRequest(method, fmt.Sprintf("http://127.0.0.1:%d/api/v1/%s", port, path), nil)
		h.Check(t, err)
		request.SetBasicAuth(name, password)
		reply, err := http.DefaultClient.Do(request)
		if err != nil {
			return 0, err.Error()
		}
		defer reply.Body.Close()
		body, _ := io.ReadAll(reply.Body)
		return reply.StatusCode, string(body)
	}
	servers.StartProcess(t, func() error {
		if status, body := call(http.MethodGet, "version", "", ""); status == 0 {
			return fmt.Errorf("%s", body)
		}
		return nil
	}, env, "gitea", "--config", filepath.Join(dir, "app.ini"), "web")
	signIn := func(name, password string, want int) string {
		t.Helper()
		status, body := call(http.MethodGet, "user", name, password)
		h.Equal(t, "the status for "+name+": "+body, status, want)
		return body
	}
	h.Contains(t, signIn("mira", h.Password, http.StatusOK), `"is_admin":true`, `"email":"mira@example.net"`, `"full_name":"Mira Voß"`)
	_, keys := call(http.MethodGet, "user/keys", "mira", h.Password)
	h.Contains(t, keys, key.Fingerprint)
	h.Contains(t, signIn("tomas", h.Password, http.StatusOK), `"is_admin":false`)
	inOps := api.GroupMemberRequest{Group: "ops", Username: "tomas"}
	h.Must(t, d.admin, api.GroupAddMember, inOps)
	h.Contains(t, signIn("tomas", h.Password, http.StatusOK), `"is_admin":true`)
	h.Must(t, d.admin, api.GroupRemoveMember, inOps)
	h.Contains(t, signIn("tomas", h.Password, http.StatusOK), `"is_admin":false`)
	signIn("tomas", "wrong", http.StatusUnauthorized)
	signIn("ida", h.Password, http.StatusUnauthorized)

	h.Must(t, d.admin, api.UserDisable, api.UserRequest{Username: "tomas"})
	signIn("tomas", h.Password, http.StatusUnauthorized)
	h.Eventually(t, func() error {
		call(http.MethodPost, "admin/cron/sync_external_users", "mira", h.Password)
		if _, body := call(http.MethodGet, "users/tomas", "mira", h.Password); !strings.Contains(body, `"active":false`) {
			return fmt.Errorf("after the sync: %s", body)
		}
		return nil
	})
}
