package validators

import (
	"testing"
)

func TestRedirectURI(t *testing.T) {
	for uri, want := range map[string]struct{ web, native bool }{
		"https://Wiki.example.org/cb?x=1": {true, true}, "http://127.0.0.1:8080/cb": {true, true}, "http://[::1]/cb": {true, true},
		"org.example.app:/done": {false, true}, "app:/done": {}, "javascript:alert(1)": {}, "http://wiki.example.org/cb": {},
		"https://wiki.example.org/cb#x": {}, "https://*.example.org/cb": {}, "https://a@wiki.example.org/": {}, "/cb": {}, "": {},
		"https:///cb": {}, "https://wiki.example.org/a b": {}, "http://localhost.example.org/": {}, `https://a.example\b.example/`: {},
	} {
		_, web := RedirectURI(uri, false)
		got, native := RedirectURI(uri, true)
		if (web == nil) != want.web || (native == nil) != want.native || native == nil && got != uri {
			t.Errorf("%q: got %q, %v and %v", uri, got, web, native)
		}
	}
}

func TestRedirectURIMatches(t *testing.T) {
	for _, c := range []struct {
		registered, given string
		want              bool
	}{
		{"https://a.example/cb", "https://a.example/cb", true},
		{"https://a.example/cb", "https://a.example/cb/", false},
		{"https://a.example/cb", "https://A.example/cb", false},
		{"https://a.example/cb", "https://a.example:443/cb", false},
		{"https://a.example/cb", "https://a.example/cb?x=1", false},
		{"https://127.0.0.1/cb", "https://127.0.0.1:8443/cb", false},
		{"http://127.0.0.1/cb", "http://127.0.0.1:49152/cb", true},
		{"http://[::1]:1/cb", "http://[::1]:2/cb", true},
		{"http://127.0.0.1/cb", "http://localhost/cb", false},
		{"http://127.0.0.1/cb", "http://127.0.0.1:80/cb#x", false},
		{"http://127.0.0.1/cb", "http://127.0.0.1:80@a.example/cb", false},
		{"http://127.0.0.1/cb", "http://127.0.0.1:80/x/../cb", false},
	} {
		if got := RedirectURIMatches(c.registered, c.given); got != c.want {
			t.Errorf("%s against %s: got %v", c.given, c.registered, got)
		}
	}
}
