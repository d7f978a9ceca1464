package server_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/server"
)

const (
	goodBody = `{"user": {"name": "mira"}}`
	// testAnonymous makes a caller's share two connections.
	testAnonymous = 8
)

// eachRole runs a test against a leader, and against a follower that forwards to one.
// Any bearer is a caller there, unless it starts with "junk".
func eachRole(t *testing.T, anonymous int, test func(t *testing.T, s *server.Server, addr string)) {
	for _, role := range []string{"leader", "follower"} {
		t.Run(role, func(t *testing.T) {
			keyring := newKeyring(t)
			start := func(leaderURL string) (*server.Server, string) {
				s := newNode(t, keyring, new([]string), leaderURL)
				s.Pipeline.OnBearer("junk", func(context.Context, actions.Credential) (*actions.Caller, error) { return nil, errNotKnown })
				s.LimitAnonymous(anonymous)
				return s, listen(t, s, nil)
			}
			s, addr := start("")
			if role == "follower" {
				s, addr = start("http://" + addr)
			}
			test(t, s, addr)
		})
	}
}

var errNotKnown = accountserver.CodeUnauthenticated.Errorf("not known")

// wire is one connection of a client.
type wire struct {
	net.Conn
	replies *bufio.Reader
}

func dial(t *testing.T, addr string) wire {
	conn, err := net.Dial("tcp", addr)
	if err == nil {
		t.Cleanup(func() { conn.Close() })
		err = conn.SetDeadline(time.Now().Add(30 * time.Second))
	}
	if err != nil {
		t.Fatal(err)
	}
	return wire{conn, bufio.NewReader(conn)}
}

// exchange sends text, and returns the next reply's status, or 0 if the connection is closed.
func (w wire) exchange(text string) int {
	_, _ = io.WriteString(w, text)
	reply, err := http.ReadResponse(w.replies, nil)
	if err != nil {
		return 0
	}
	defer reply.Body.Close()
	_, _ = io.Copy(io.Discard, reply.Body)
	return reply.StatusCode
}

func head(bearer, body string) string {
	return fmt.Sprintf("POST /api/user/create HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n", bearer, len(body))
}

func (w wire) create(bearer, body string) int { return w.exchange(head(bearer, body) + "\r\n" + body) }

// stall returns 100 once the server waits for a body that never comes.
func (w wire) stall(bearer string) int {
	return w.exchange(head(bearer, goodBody) + "Expect: 100-continue\r\n\r\n")
}

func wantStatus(t *testing.T, what string, got, want int) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %d, want %d", what, got, want)
	}
}

func TestWhoseConnectionsOutlastACrowd(t *testing.T) {
	eachRole(t, testAnonymous, func(t *testing.T, _ *server.Server, addr string) {
		cases := []struct {
			what, bearer, body string
			before, after      int
		}{
			{"a caller's", "panel", goodBody, http.StatusOK, http.StatusOK},
			{"one whose call failed", "panel", "[]", http.StatusBadRequest, http.StatusBadRequest},
			{"one beyond the caller's share", "panel", goodBody, http.StatusOK, 0},
			{"another caller's", "script", goodBody, http.StatusOK, http.StatusOK},
			{"one with a wrong credential", "junk", goodBody, http.StatusUnauthorized, 0},
		}
		var wires []wire
		for i, c := range cases {
			wires = append(wires, dial(t, addr))
			wantStatus(t, c.what, wires[i].create(c.bearer, c.body), c.before)
		}
		for range testAnonymous {
			dial(t, addr)
		}
		wantStatus(t, "a newcomer", dial(t, addr).create("newcomer", goodBody), http.StatusOK)
		for i, c := range cases {
			wantStatus(t, c.what+", after the crowd", wires[i].create(c.bearer, c.body), c.after)
		}
	})
}

func TestOneCallerStallsFewerThanHalfOfTheSlots(t *testing.T) {
	eachRole(t, server.MaxAnonymous, func(t *testing.T, s *server.Server, addr string) {
		for range 2 * s.MaxInflight {
			if w := dial(t, addr); w.stall("user") != http.StatusContinue {
				w.Close()
			}
		}
		if held := s.SlotsHeld(); held == 0 || held >= s.MaxInflight/2 {
			t.Errorf("it holds %d of %d slots", held, s.MaxInflight)
		}
	})
}

func TestStalledBodiesKeepNoOtherCallerOut(t *testing.T) {
	for _, bearer := range []string{"junk", "user"} {
		t.Run(bearer, func(t *testing.T) {
			eachRole(t, server.MaxAnonymous, func(t *testing.T, s *server.Server, addr string) {
				refused := false
				for range 2 * s.MaxInflight {
					w := dial(t, addr)
					if w.stall(bearer) != http.StatusContinue {
						refused = true
						w.Close()
					}
				}
				if !refused {
					t.Error("the server waits for every body")
				}
				wantStatus(t, "another caller", dial(t, addr).create("panel", goodBody), http.StatusOK)
			})
		})
	}
}
