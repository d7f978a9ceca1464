package oidc

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func FuzzClientCredentials(f *testing.F) {
	for _, body := range []string{"", "client_id=&client_secret=&token=x", "client_id=a&client_id=b", "client_secret=s", "%zz", "a;b"} {
		f.Add(body, "Basic YTpi")
		f.Add(body, "")
	}
	f.Fuzz(func(t *testing.T, body, authorization string) {
		r := httptest.NewRequest(http.MethodPost, "/?client_secret=in-the-address", strings.NewReader(body))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		r.Header.Set("Authorization", authorization)
		form, err := readForm(httptest.NewRecorder(), r, false)
		if err != nil {
			return
		}
		client, err := (&request{Request: r, form: form}).client()
		if id := form.Get("client_id"); err == nil && id != "" && id != client.ClientID {
			t.Errorf("the form names the client %q, and %q was taken", id, client.ClientID)
		}
		if len(form["client_id"]) > 1 || body == "" && authorization == "" && client.ClientSecret != "" {
			t.Errorf("%q gave %v and %+v", body, form, client)
		}
	})
}
