package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend/sql"
	"accountserver/internal/secrets"
)

// newNode has an empty database, and one write that anyone may make as the name
// in their bearer token.
func newNode(t *testing.T, keyring *secrets.Keyring, writers *[]string) *Server {
	store, err := sql.OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "accounts.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	p := actions.New(actions.Options{Store: store, Keyring: keyring, Now: time.Now, Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute})
	t.Cleanup(p.Close)
	p.OnBearer("", func(_ context.Context, credential actions.Credential) (*actions.Caller, error) {
		return &actions.Caller{Actor: credential.Bearer, Rights: actions.System.Rights}, nil
	})
	actions.HandleWrite(p, api.UserCreate, func(_ context.Context, tx *actions.Tx, _ *api.UserCreateRequest) (api.UserCreateReply, error) {
		*writers = append(*writers, tx.Caller.Actor)
		return api.UserCreateReply{}, nil
	})
	// The other calls have no handler here.
	endpoints, _ := p.Endpoints()
	metrics := NewMetrics()
	s := New(Options{Pipeline: p, Endpoints: endpoints, Metrics: metrics, Cluster: NewCluster(p, metrics), MaxInflight: 64, RequestTimeout: time.Minute})
	s.HandlePublic("GET /epoch", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if position, err := p.Position(r.Context()); err != nil {
			s.Fail(w, err)
		} else {
			writeText(w, http.StatusOK, position.Revision.Epoch)
		}
	}))
	return s
}

func TestAFollowerAppliesItsPolicyAndFetchesPublicPaths(t *testing.T) {
	var writers []string
	keyring := newKeyring(t)
	leader, follower := newNode(t, keyring, &writers), newNode(t, keyring, &writers)
	listening := httptest.NewServer(&Listener{server: leader})
	defer listening.Close()
	follower.Pipeline.Follow(actions.FollowOptions{})
	follower.Cluster.Connect(Topology{LeaderURL: listening.URL})
	defer follower.Cluster.Close()
	guarded := &Listener{server: follower, policy: func(_ *api.Descriptor, caller *actions.Caller, _ actions.Credential) error {
		if caller.Actor != "welcome" || !caller.IsAdmin() {
			return accountserver.CodeForbidden.Errorf("not on this listener")
		}
		return nil
	}}
	send := func(l *Listener, method, path, bearer string) *httptest.ResponseRecorder {
		r, w := httptest.NewRequest(method, path, strings.NewReader(`{"user": {"name": "mira"}}`)), httptest.NewRecorder()
		r.Header.Set("Authorization", "Bearer "+bearer)
		l.ServeHTTP(w, r)
		return w
	}
	for bearer, status := range map[string]int{"welcome": http.StatusOK, "unwelcome": http.StatusForbidden} {
		if w := send(guarded, http.MethodPost, "/api/user/create", bearer); w.Code != status {
			t.Errorf("%s: got %d %s, want %d", bearer, w.Code, w.Body, status)
		}
	}
	if len(writers) != 1 || writers[0] != "welcome" {
		t.Errorf("the writes were made by %v", writers)
	}
	got, want := send(guarded, http.MethodGet, "/epoch", ""), send(&Listener{server: leader}, http.MethodGet, "/epoch", "")
	if got.Code != http.StatusOK || got.Body.String() != want.Body.String() {
		t.Errorf("got %d %s, want the leader's %s", got.Code, got.Body, want.Body)
	}
}

func TestWaitingForARevisionTakesAPlace(t *testing.T) {
	s := newNode(t, newKeyring(t), nil)
	s.Pipeline.Follow(actions.FollowOptions{})
	for range s.MaxInflight {
		enter(s.inflight)
	}
	x := exchange{route: &route{Endpoint: &actions.Endpoint{}}, minRevision: "not looked at"}
	_, leading := s.lead(t.Context(), &x)
	_, following := s.follow(t.Context(), s.Pipeline.Following(), &x)
	if !errors.Is(leading, accountserver.CodeThrottled) || !errors.Is(following, accountserver.CodeThrottled) {
		t.Errorf("got %v and %v, want both throttled", leading, following)
	}
}
