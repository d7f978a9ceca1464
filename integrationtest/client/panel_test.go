package client_test

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
	"accountserver/client/examplepanel"
	h "accountserver/integrationtest/harness"
)

func TestTheExamplePanel(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "ida"})
	h.Check(t, admin.Post("tenant/create", `{"name": "shop"}`).Err)
	h.Must(t, admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "panel", Tenant: "shop"})
	for _, permission := range []string{"user.write", "auth.login"} {
		h.Check(t, admin.Post("permission/grant", `{"principal": "panel", "tenant": "shop", "permission": "`+permission+`"}`).Err)
	}
	accounts := connect(t, s).WithToken(h.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "panel", Principal: "panel"}).Key)

	panel := httptest.NewTLSServer(examplepanel.New(accounts))
	defer panel.Close()
	browser := panel.Client()
	browser.Jar, _ = cookiejar.New(nil)
	visit := func(path, password string) string {
		var response *http.Response
		var err error
		if password == "" {
			response, err = browser.Get(panel.URL + path)
		} else {
			response, err = browser.PostForm(panel.URL+path, url.Values{"name": {"mira"}, "password": {password}})
		}
		h.Check(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		h.Check(t, err)
		return string(body)
	}
	const mira = `{"name":"mira","tenant":"shop"}`
	h.Contains(t, visit("/signup", "x"), `"fields":{"password"`)
	h.Contains(t, visit("/signup", h.Password), mira)
	h.Contains(t, visit("/signin", "not the password"), "login_failed")
	h.Contains(t, visit("/users/mira", ""), "sign in first")
	h.Contains(t, visit("/signin", h.Password), mira)
	h.Contains(t, visit("/users/mira", ""), mira)
	h.Contains(t, visit("/users/ida", ""), `"code"`)

	_, err := client.Do(t.Context(), accounts, api.UserSearch, api.UserSearchRequest{})
	h.IsError(t, err, accountserver.CodeForbidden)
	_, err = client.Do(t.Context(), accounts, api.UserDelete, api.UserRequest{Username: "ida"})
	h.Equal(t, "a user of no tenant is out of its reach", err != nil, true)
}
