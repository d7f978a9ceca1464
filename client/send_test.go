package client_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

// answer is what a node says. One with no status is a broken connection.
type answer struct {
	status       int
	body, header string
}

func refusal(code accountserver.Code, retryAfter string) answer {
	return answer{http.StatusTeapot, `{"error": {"code": "` + string(code) + `"}}`, "Retry-After: " + retryAfter}
}

var fine = answer{status: http.StatusOK, body: `{"a_later_field": 1}`}

// script is a transport, so that pauses can pass on the clock of synctest.
type script struct {
	answers                       []answer
	hosts, keys, bodies, revision []string
}

func (s *script) RoundTrip(r *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(r.Body)
	s.hosts, s.bodies = append(s.hosts, r.URL.Host), append(s.bodies, string(body))
	s.keys, s.revision = append(s.keys, r.Header.Get(api.HeaderIdempotencyKey)), append(s.revision, r.Header.Get(api.HeaderMinRevision))
	next := s.answers[min(len(s.hosts), len(s.answers))-1]
	if next.status == 0 {
		return nil, io.ErrUnexpectedEOF
	}
	w := httptest.NewRecorder()
	if name, value, ok := strings.Cut(next.header, ": "); ok {
		w.Header().Set(name, value)
	}
	w.WriteHeader(next.status)
	_, _ = w.WriteString(next.body)
	return w.Result(), nil
}

func scripted(t *testing.T, hosts string, answers ...answer) (*client.Client, *script) {
	s := &script{answers: answers}
	config := client.Config{Transport: s}
	for host := range strings.FieldsSeq(hosts) {
		config.URLs = append(config.URLs, "https://"+host)
	}
	c, err := client.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return c, s
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

var mira = api.UserRequest{Username: "mira"}

func TestWhatIsRetried(t *testing.T) {
	for name, c := range map[string]struct {
		path, hosts string
		answers     []answer
		tried       string
		err         error
		atLeast     time.Duration
	}{
		"a broken connection":  {"user/disable", "a", []answer{{}, fine}, "a a", nil, 0},
		"internal":             {"user/disable", "a", []answer{refusal("internal", "")}, "a a a a", accountserver.CodeInternal, 700 * time.Millisecond},
		"Retry-After":          {"user/disable", "a b", []answer{refusal("throttled", "7"), fine}, "a a", nil, 7 * time.Second},
		"a long Retry-After":   {"user/disable", "a", []answer{refusal("throttled", "3600")}, "a", accountserver.CodeThrottled, 0},
		"a throttled sign-in":  {"auth/check", "a b", []answer{refusal("throttled", "1")}, "a", accountserver.CodeThrottled, 0},
		"a refusal":            {"user/disable", "a b", []answer{refusal("conflict", "")}, "a", accountserver.CodeConflict, 0},
		"a proxy's own answer": {"user/disable", "a b c", []answer{{502, "<html>", ""}, {}, fine}, "a b c", nil, 0},
		"an unknown call":      {"newer/call", "a b", []answer{refusal("unavailable", "1"), fine}, "a b", nil, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				caller, s := scripted(t, c.hosts, c.answers...)
				start := time.Now()
				if _, err := caller.Raw(t.Context(), c.path, []byte("{}")); !errors.Is(err, c.err) {
					t.Errorf("got %v, want %v", err, c.err)
				}
				equal(t, "nodes", strings.Join(s.hosts, " "), c.tried)
				equal(t, "paused", time.Since(start) >= c.atLeast, true)
				for i := range s.keys {
					equal(t, "key and body", s.keys[i]+s.bodies[i], s.keys[0]+s.bodies[0])
				}
				equal(t, "has a key", s.keys[0] != "", c.path != "auth/check")
			})
		})
	}
}

func TestItStaysWithANodeAndKeepsTheNewestRevision(t *testing.T) {
	wrote := func(revision string) answer { return answer{200, "{}", api.HeaderRevision + ": " + revision} }
	c, s := scripted(t, "a b", answer{}, wrote("e1.10"), wrote("e1.9"), fine, wrote("e2.3"), fine)
	for range 5 {
		if _, err := client.Do(t.Context(), c.WithToken("another"), api.UserDisable, mira); err != nil {
			t.Fatal(err)
		}
	}
	equal(t, "nodes", strings.Join(s.hosts, " "), "a b b b b b")
	equal(t, "revisions", s.revision, []string{"", "", "e1.10", "e1.10", "e1.10", "e2.3"})
	equal(t, "each call has its own key", s.keys[1] != s.keys[2], true)
}

func TestARedirectIsNotFollowed(t *testing.T) {
	c, s := scripted(t, "a", answer{307, "", "Location: https://b/api/user/get"})
	if _, err := client.Do(t.Context(), c, api.UserGet, mira); err == nil {
		t.Error("it passed for a reply")
	}
	equal(t, "nodes", s.hosts, []string{"a"})
}

func TestAContextEndsAPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := scripted(t, "a", refusal("unavailable", "20"))
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		_, err := client.Do(ctx, c, api.UserGet, mira)
		equal(t, "both causes", errors.Is(err, context.Canceled) && errors.Is(err, accountserver.CodeUnavailable), true)
	})
}

func TestWhatIsNeverSent(t *testing.T) {
	c, s := scripted(t, "a", fine)
	_, notUTF8 := client.Do(t.Context(), c, api.AuthCheck, api.AuthCheckRequest{Password: "caf\xe9"})
	_, dryRead := client.Do(t.Context(), c, api.UserGet, mira, client.DryRun())
	_, badPath := c.Raw(t.Context(), "../metrics", []byte("{}"))
	_, badURL := client.New(client.Config{URLs: []string{"example.org:4040"}})
	for i, err := range []error{notUTF8, dryRead, badPath, badURL} {
		if err == nil {
			t.Errorf("case %d passed", i)
		}
	}
	equal(t, "requests", len(s.hosts), 0)
	if _, err := client.Do(t.Context(), c, api.AuthCheck, api.AuthCheckRequest{Password: "\ufffd" + `\ufffd`}); err != nil {
		t.Error(err)
	}
}
