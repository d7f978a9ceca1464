package client_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"regexp"
	"testing"

	"accountserver/api"
	"accountserver/client/examplepanel"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestTheExamplePanelsSelfService(t *testing.T) {
	t.Parallel()
	smtp := servers.StartSMTP(t, servers.SMTPOptions{TLS: "none"})
	s := h.Start(t, h.Options{Config: smtp.Config() + `
self_service: {export: true, list_groups: true, renew: true, delete: true}
expiry: {lifetime: 365d}
mail: {links: {invitation: "https://example.org/join?token={token}", reset_password: "https://example.org/reset?token={token}"}}`})
	admin := s.Admin()
	h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira", Email: "mira@example.net"}})
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "choir"})
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "choir", Username: "mira"})
	h.Must(t, admin, api.UserInvite, api.UserRequest{Username: "mira"})

	panel := httptest.NewTLSServer(examplepanel.New(connect(t, s)))
	defer panel.Close()
	browser := panel.Client()
	browser.Jar, _ = cookiejar.New(nil)
	read := func(response *http.Response, err error) string {
		h.Check(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		h.Check(t, err)
		return string(body)
	}
	get := func(path string) string { return read(browser.Get(panel.URL + path)) } //nolint:bodyclose // read closes it.
	post := func(path string, form url.Values) string {
		return read(browser.PostForm(panel.URL+path, form)) //nolint:bodyclose // read closes it.
	}
	mailed := func(page string) (token []string) {
		h.Eventually(t, func() error {
			for _, mail := range smtp.Take("mira@example.net") {
				if found := regexp.MustCompile(page + `\?token=(\w+)`).FindStringSubmatch(mail.Body); found != nil {
					token = found[1:]
					return nil
				}
			}
			return fmt.Errorf("no link to %s has come", page)
		})
		return token
	}

	h.Contains(t, post("/join", url.Values{"token": mailed("/join"), "password": {"forgotten at once"}}), `"mira"`)
	post("/forgot", url.Values{"name": {"mira"}})
	h.Contains(t, post("/reset", url.Values{"token": mailed("/reset"), "password": {h.Password}}), `"mira"`)
	h.Contains(t, get("/me/data"), "sign in first")
	post("/signin", url.Values{"name": {"mira"}, "password": {h.Password}})
	h.Contains(t, get("/me/data"), "mira@example.net")
	h.Contains(t, get("/me/groups"), "choir")
	h.Contains(t, post("/me/renew", nil), "expires_at")
	h.Contains(t, post("/me/password", url.Values{"password": {h.Password}, "new_password": {"copper kettle 48"}}), `"mira"`)
	h.Contains(t, post("/me/deletion", url.Values{"password": {h.Password}}), "login_failed")
	h.Contains(t, post("/me/deletion", url.Values{"password": {"copper kettle 48"}}), "delete_at")
	h.Contains(t, get("/me/deletion"), "delete_at")
	post("/me/deletion/cancel", nil)
	h.Equal(t, "the deletion", get("/me/deletion"), "{}\n")
	post("/me/sessions/"+regexp.MustCompile(`"id":"(\w+)"`).FindStringSubmatch(get("/me/sessions"))[1]+"/end", nil)
	h.Contains(t, get("/me/data"), "unauthenticated")
}
