package webhook_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"accountserver/backend/webhook"
)

func TestNoErrorRepeatsTheURL(t *testing.T) {
	const path = "/hook?token=hidden"
	for reply, want := range map[string]string{
		"HTTP/1.1 307 Moved\r\nContent-Length: 0\r\nLocation: /%zz" + path: "not valid HTTP",
		"HTTP/1.1 500 " + path + "\r\nContent-Length: 0":                   "answered 500",
		"HTTP/1.1 200 OK\r\n" + path:                                       "not valid HTTP",
		path:                                                               "not valid HTTP",
	} {
		endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			conn, _, err := http.NewResponseController(w).Hijack()
			if err != nil {
				t.Error(err)
				return
			}
			defer conn.Close()
			if _, err := fmt.Fprint(conn, reply, "\r\n\r\n"); err != nil {
				t.Error(err)
			}
		}))
		sender, err := webhook.NewSender(endpoint.URL+path, "whsec_"+strings.Repeat("a", 32), nil)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := sender.Send(t.Context(), "id", nil); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hidden") {
			t.Errorf("%q: got %v, want %q", reply, err, want)
		}
		sender.Close()
		endpoint.Close()
	}
}
