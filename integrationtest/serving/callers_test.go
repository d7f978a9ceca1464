package serving_test

import (
	"net/http"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func TestNoCallIsAnonymous(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	nobody := s.Bearer("")
	for name, caller := range map[string]*harness.Caller{
		"no credential":  nobody,
		"a bad revision": nobody.WithHeader(api.HeaderMinRevision, "nonsense"),
		"an unknown key": s.Bearer(s.AdminKey() + "x"),
		"another scheme": nobody.WithHeader("Authorization", "Basic "+s.AdminKey()),
	} {
		for _, call := range api.Calls() {
			for _, body := range []string{"{}", `{"unknown": 1}`, `{"sso": 1`} {
				if reply := caller.Post(call.Path, body); reply.Status != http.StatusUnauthorized {
					t.Errorf("%s with %s and %s: %v", call.Path, name, body, reply.Err)
				}
			}
		}
	}
}
