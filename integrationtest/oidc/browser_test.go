//go:build peers

package oidc_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// chromium is a headless browser, driven by WebDriver. It can resolve no name but localhost.
type chromium struct {
	t       *testing.T
	session string
}

func startChromium(t *testing.T) *chromium {
	binary, err := exec.LookPath("chromium")
	h.Check(t, err)
	flags := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
	}
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	addr := freeAddr(t)
	startPeer(t, addr, nil, "chromedriver", "--port="+strings.TrimPrefix(addr, "127.0.0.1:"))
	arguments, err := json.Marshal(flags)
	h.Check(t, err)
	c := &chromium{t: t, session: "http://" + addr + "/session"}
	var started struct{ SessionID string }
	h.Check(t, c.command(http.MethodPost, "", &started,
		`{"capabilities":{"alwaysMatch":{"acceptInsecureCerts":true,"goog:chromeOptions":{"binary":%q,"args":%s}}}}`, binary, arguments))
	c.session += "/" + started.SessionID
	t.Cleanup(func() { h.Check(t, c.command(http.MethodDelete, "", nil, "")) })
	return c
}

// command decodes the reply's value into value, unless that is nil.
func (c *chromium) command(method, path string, value any, format string, args ...any) error {
	request, err := http.NewRequest(method, c.session+path, bytes.NewReader(fmt.Appendf(nil, format, args...)))
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s: %.300s", path, response.Status, body)
	}
	return json.Unmarshal(body, &struct{ Value any }{value})
}

func (c *chromium) open(address string) {
	h.Check(c.t, c.command(http.MethodPost, "/url", nil, `{"url":%q}`, address))
}

// enter types into a field. A line break at the end of text sends the form.
func (c *chromium) enter(field, text string) {
	var element map[string]string
	h.Check(c.t, c.command(http.MethodPost, "/element", &element, `{"using":"css selector","value":"input[name=%s]"}`, field))
	for _, id := range element {
		h.Check(c.t, c.command(http.MethodPost, "/element/"+id+"/value", nil, `{"text":%q}`, text))
	}
}

func (c *chromium) await(text string) {
	c.t.Helper()
	h.Eventually(c.t, func() error {
		var page string
		if err := c.command(http.MethodGet, "/source", &page, ""); err != nil || strings.Contains(page, text) {
			return err
		}
		return fmt.Errorf("the page lacks %q: %s", text, page)
	})
}

const apacheOnLoopback = `
ServerName 127.0.0.1
Listen %[1]s
DefaultRuntimeDir %[2]s
PidFile %[2]s/apache.pid
ErrorLog %[2]s/error.log
User nobody
Group nogroup
DocumentRoot %[2]s
DirectoryIndex index.html
Options +Includes
SetOutputFilter INCLUDES
<Location />
  ForceType text/html
</Location>
`

// The panel is at localhost and the others at 127.0.0.1, so that the cookies must cross between sites.
func TestPeerApacheInABrowser(t *testing.T) {
	panelAddr, siteAddr := freeAddr(t), freeAddr(t)
	s, key := startForPanel(t, "http://"+strings.Replace(panelAddr, "127.0.0.1", "localhost", 1))
	secret := s.enrol("mira", s.user(api.NewUser{Name: "mira"}))
	s.group("staff", "mira")
	home := "http://" + siteAddr
	a := s.app(api.OIDCClientCreateRequest{Name: "intranet", RedirectURIs: []string{home + "/callback"}, Groups: []string{"staff"}, RequireSecondFactor: true})

	private := t.TempDir()
	build := exec.Command("go", "build", "-o", private, "./client/examplepanel/serve")
	build.Dir = h.Root()
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	startPeer(t, panelAddr, nil, filepath.Join(private, "serve"), "-addr", panelAddr, "-url", s.URL, "-ca", s.caFile(), "-key-file", writeFile(t, private, "panel.key", key+"\n"))

	// Started by root, Apache changes its user, who must be able to read its files.
	dir, err := os.MkdirTemp("", "apache")
	h.Check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	h.Check(t, os.Chmod(dir, 0o755))
	ca, err := os.ReadFile(s.caFile())
	h.Check(t, err)
	writeFile(t, dir, "index.html", `Hello, <!--#echo var="REMOTE_USER" -->, by <!--#echo var="OIDC_CLAIM_amr" -->`)
	var settings strings.Builder
	for _, module := range strings.Fields("mpm_event authn_core authz_core authz_user dir include auth_openidc") {
		fmt.Fprintf(&settings, "LoadModule %s_module /usr/lib/apache2/modules/mod_%[1]s.so\n", module)
	}
	fmt.Fprintf(&settings, apacheOnLoopback, siteAddr, dir)
	settings.WriteString(a.fromGuide("# In Apache's configuration", "127.0.0.1:8080", siteAddr, "/etc/accountserver/ca.pem", writeFile(t, dir, "ca.pem", string(ca))))
	t.Cleanup(func() {
		if log, _ := os.ReadFile(filepath.Join(dir, "error.log")); t.Failed() {
			t.Logf("the log of Apache:\n%s", log)
		}
	})
	startPeer(t, siteAddr, nil, "/usr/sbin/apache2", "-DFOREGROUND", "-f", writeFile(t, private, "apache.conf", settings.String()))

	browser := startChromium(t)
	browser.open(home + "/")
	browser.await("Sign in to intranet")
	browser.enter("name", "mira")
	browser.enter("password", h.Password+"\n")
	browser.await("authenticator app")
	browser.enter("code", s.nextCode(secret)+"\n")
	browser.await("Hello, mira, by pwd,otp,mfa")

	browser.open(home + "/callback?logout=")
	browser.await("You are signed out")
	browser.open(home + "/?again")
	browser.await(`type="password"`)
}
