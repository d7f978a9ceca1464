package server_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/server"
)

func largeBody(size int) string {
	const head, tail = `{"days":1,"usernames":["mira"]`, "}"
	return head + strings.Repeat(" ", size-len(head)-len(tail)) + tail
}

func TestALargeBodyIsReadOnlyForACallerWhoMayMakeTheCall(t *testing.T) {
	const size = 2 << 20
	for name, c := range map[string]struct {
		bearer         string
		size, declared int
		want           accountserver.Code
		read           bool
	}{
		"a caller who may":           {"panel", size, size, "", true},
		"with no length":             {"panel", size, -1, "", true},
		"small, with no length":      {"panel", 100, -1, "", true},
		"too large":                  {"panel", server.MaxLargeBody + 1, server.MaxLargeBody + 1, accountserver.CodeTooLarge, false},
		"too large, with no length":  {"panel", server.MaxLargeBody + 1, -1, accountserver.CodeTooLarge, true},
		"shorter than its length":    {"panel", size, size + 1, accountserver.CodeInvalid, true},
		"a caller who may not":       {"nobody", size, size, accountserver.CodeForbidden, false},
		"one with no length either":  {"nobody", size, -1, accountserver.CodeForbidden, false},
		"a caller that nobody knows": {"junk", size, size, accountserver.CodeUnauthenticated, false},
	} {
		t.Run(name, func(t *testing.T) {
			eachRole(t, server.MaxAnonymous, func(t *testing.T, s *server.Server, _ string) {
				body, from := strings.NewReader(largeBody(c.size)), server.Origin{Credential: actions.Credential{Bearer: c.bearer}}
				var got accountserver.Code
				if _, refusal := s.InvokeJSON(t.Context(), s.Routes()[api.GetUnusedAccounts.Path], from, body, int64(c.declared)); refusal != nil {
					got = refusal.Code
				}
				if read := c.size-body.Len() >= min(c.size, server.MaxBody+2); got != c.want || read != c.read {
					t.Errorf("got %q and read %v, want %q and %v", got, read, c.want, c.read)
				}
				if left := s.LargeBodyBytes(); left != 0 {
					t.Errorf("%d bytes of the budget were not given back", left)
				}
			})
		})
	}
}

func TestAClientThatSendsEverythingFirstStillGetsItsRefusal(t *testing.T) {
	eachRole(t, server.MaxAnonymous, func(t *testing.T, _ *server.Server, addr string) {
		w, body := dial(t, addr), largeBody(server.MaxLargeBody)
		_, err := io.WriteString(w, fmt.Sprintf("POST /api/get_unused_accounts HTTP/1.1\r\nHost: localhost\r\n"+
			"Authorization: Bearer nobody\r\nContent-Length: %d\r\n\r\n%s", len(body), body))
		check(t, err)
		wantStatus(t, "the refusal", w.exchange(""), http.StatusForbidden)
		wantStatus(t, "the next request on that connection", w.create("panel", goodBody), http.StatusOK)
	})
}
