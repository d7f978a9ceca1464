package oidc_test

import (
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"accountserver/api"
	"accountserver/client"
	"accountserver/client/examplepanel"
	h "accountserver/integrationtest/harness"
)

func (s *site) caFile() string { return filepath.Join(s.DataDir, "tls", "ca.pem") }

// fromGuide returns the guide's block that has this comment in it, aimed at the site and the client.
func (a *app) fromGuide(comment string, more ...string) string {
	return strings.NewReplacer(append(more, "CLIENT_ID", a.ClientID, "CLIENT_SECRET", a.ClientSecret, "https://127.0.0.1:4040", a.URL,
		"/etc/accountserver/ca.pem", a.caFile(), "RANDOM_TEXT", strings.Repeat("r", 32))...).Replace(guideBlock(a.t, comment))
}

func guideBlock(t *testing.T, firstLine string) string {
	guide, err := os.ReadFile(filepath.Join(h.Root(), "docs", "guides", "connect-an-application.md"))
	h.Check(t, err)
	block := regexp.MustCompile("(?s)```\\w*\n(" + regexp.QuoteMeta(firstLine) + ".*?)```").FindSubmatch(guide)
	if block == nil {
		t.Fatalf("the guide has no block that begins with %q", firstLine)
	}
	return string(block[1])
}

// startForPanel starts a provider as the guide configures it, and returns the key for a panel at panelURL.
func startForPanel(t *testing.T, panelURL string) (*site, string) {
	server := h.Prepare(t, h.Options{})
	server.Configure(strings.NewReplacer("https://127.0.0.1:4040", server.URL, "http://127.0.0.1:4041", panelURL).Replace(guideBlock(t, "oidc_provider:")))
	server.Restart()
	s := siteOf(t, server, server.URL)
	h.Must(t, s.admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "panel"})
	h.Grant(t, s.admin, api.AccessSubject{Principal: "panel"}, "", "auth.login")
	return s, h.Must(t, s.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "pages", Principal: "panel"}).Key
}

// startWithPanel starts a provider with the example panel's pages, in this process.
func startWithPanel(t *testing.T) *site {
	panel := httptest.NewUnstartedServer(nil)
	s, key := startForPanel(t, "https://"+panel.Listener.Addr().String())
	accounts, err := client.New(client.Config{URLs: []string{s.URL}, CAFile: s.caFile(), Token: key})
	h.Check(t, err)
	t.Cleanup(accounts.Close)
	panel.Config.Handler, err = examplepanel.SignInPages(accounts)
	h.Check(t, err)
	panel.StartTLS()
	t.Cleanup(panel.Close)
	trusting := s.Bearer("")
	trusting.TLS.RootCAs.AddCert(panel.Certificate())
	s.web = trusting.Client
	return s
}

// visitor follows redirects on loopback and fills in forms, as a person with a browser would.
type visitor struct {
	t      *testing.T
	client *http.Client
	// at is the page that it is on, or the address elsewhere to which it was sent.
	at     *url.URL
	status int
	page   string
}

func (s *site) visitor() *visitor {
	v := &visitor{t: s.t, client: s.browser()}
	v.client.CheckRedirect = func(next *http.Request, before []*http.Request) error {
		if next.URL.Hostname() != "127.0.0.1" || len(before) > 20 {
			return http.ErrUseLastResponse
		}
		return nil
	}
	return v
}

func (v *visitor) arrive(response *http.Response, err error) *visitor {
	v.t.Helper()
	h.Check(v.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	h.Check(v.t, err)
	v.at, v.status, v.page = response.Request.URL, response.StatusCode, string(body)
	if next, err := response.Location(); err == nil {
		v.at = next
	}
	return v
}

func (v *visitor) open(address string) *visitor {
	v.t.Helper()
	return v.arrive(v.client.Get(address)) //nolint:bodyclose // arrive closes it.
}

var hiddenField = regexp.MustCompile(`name="(\w+)" type="hidden" value="(.*?)"`)

// press presses a button that the page must have, with the given names and values filled in.
func (v *visitor) press(action string, fields ...string) *visitor {
	v.t.Helper()
	h.Contains(v.t, v.page, fmt.Sprintf(`name="action" value=%q`, action))
	form := url.Values{"action": {action}}
	for _, hidden := range hiddenField.FindAllStringSubmatch(v.page, -1) {
		form.Set(hidden[1], html.UnescapeString(hidden[2]))
	}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	return v.arrive(v.client.PostForm(v.at.String(), form)) //nolint:bodyclose // arrive closes it.
}

func (v *visitor) signIn(name string) *visitor {
	v.t.Helper()
	return v.press("password", "name", name, "password", h.Password)
}

func TestTheExamplePanel(t *testing.T) {
	t.Parallel()
	s, with := startWithPanel(t), oauth2.SetAuthURLParam
	secret := s.enrol("mira", s.user(api.NewUser{Name: "mira"}))
	h.CreateUser(t, s.admin, api.NewUser{Name: "tomas"})
	s.group("staff", "mira")
	wiki, chat := s.app(api.OIDCClientCreateRequest{Name: "wiki"}), s.app(api.OIDCClientCreateRequest{Name: "chat", Groups: []string{"staff"}})
	v := s.visitor()
	exchange := func(a *app) *oauth2.Token {
		t.Helper()
		token, err := a.Exchange(a.ctx, v.at.Query().Get("code"))
		h.Check(t, err)
		return token
	}

	h.Equal(t, "a silent try", v.open(wiki.AuthCodeURL("s", with("prompt", "none"))).at.Query().Get("error"), "login_required")
	h.Equal(t, "giving up", v.open(wiki.AuthCodeURL("s")).press("cancel").at.Query().Get("error"), "access_denied")
	h.Contains(t, v.open(wiki.AuthCodeURL("s", with("login_hint", `"><b>`))).page, "Sign in to wiki", `value="&#34;&gt;&lt;b&gt;"`)
	crossSite := s.send(v.client, http.MethodPost, v.at.String(), url.Values{"action": {"password"}, "name": {"tomas"}, "password": {h.Password}}, "Sec-Fetch-Site", "cross-site")
	h.Equal(t, "the status of another site's form", crossSite.status, http.StatusForbidden)
	h.Contains(t, v.press("password", "name", "mira", "password", "wrong").page, "not right")
	h.Lacks(t, v.signIn("mira").page, h.Password)
	h.Contains(t, v.press("code", "code", "not a code").page, "not right")
	v.press("code", "code", s.nextCode(secret))
	_, claims := wiki.verify(exchange(wiki))
	h.Equal(t, "amr", claims.Methods, []string{"pwd", "otp", "mfa"})

	v.open(chat.AuthCodeURL("s", with("prompt", "none")))
	exchange(chat)
	v.open(chat.AuthCodeURL("s", with("prompt", "consent"))).press("continue")
	exchange(chat)
	h.Contains(t, v.open(chat.AuthCodeURL("s", with("prompt", "login"))).signIn("tomas").page, "may not use", "signed in as tomas")
	v.open(wiki.AuthCodeURL("s", with("prompt", "select_account"))).press("switch").signIn("tomas")
	token := exchange(wiki)

	logout := url.Values{"client_id": {wiki.ClientID}, "post_logout_redirect_uri": {goodbyeURL}, "state": {"bye"}}
	h.Contains(t, v.open(s.issuer+"/oidc/logout?"+logout.Encode()).page, "Sign out?")
	h.Equal(t, "after being asked", v.press("logout").at.String(), goodbyeURL+"?state=bye")
	v.open(wiki.AuthCodeURL("s")).signIn("tomas")
	// The token's session has ended, and the browser's is another.
	logout.Set("id_token_hint", rawIDToken(token))
	token = exchange(wiki)
	h.Contains(t, v.open(s.issuer+"/oidc/logout?"+logout.Encode()).page, "Sign out?")
	logout.Set("id_token_hint", rawIDToken(token))
	h.Equal(t, "without being asked", v.open(s.issuer+"/oidc/logout?"+logout.Encode()).at.String(), goodbyeURL+"?state=bye")
	h.Contains(t, v.open(wiki.AuthCodeURL("s")).page, `type="password"`)
	h.Contains(t, v.open(v.at.String()+"0").page, "has expired")
}
