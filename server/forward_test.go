package server_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend/sql"
	"accountserver/integrationtest/servers"
	"accountserver/internal/secrets"
	"accountserver/server"
	"accountserver/server/cluster"
	"accountserver/server/rpc"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newKeyring(t *testing.T) *secrets.Keyring {
	path := filepath.Join(t.TempDir(), "secret.key")
	check(t, secrets.Create(path))
	keyring, err := secrets.Load(path)
	check(t, err)
	return keyring
}

func listen(t *testing.T, s *server.Server, policy server.Policy) (addr string) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	listener := s.Listen(socket, nil, policy, func(err error) { t.Error(err) })
	t.Cleanup(func() { listener.Shutdown(t.Context()) })
	return socket.Addr().String()
}

// newNode has an empty database, and one write that anyone may make as the name
// in their bearer token. Its other call takes a large body, and "nobody" may not make it.
func newNode(t *testing.T, keyring *secrets.Keyring, writers *[]string, leaderURL string) *server.Server {
	store, err := sql.OpenSQLite(t.Context(), servers.MigratedSQLite(t, filepath.Join(t.TempDir(), "accounts.db"), sql.OpenSQLite))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	p := actions.New(actions.Options{Store: store, Keyring: keyring, Now: time.Now, Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute})
	t.Cleanup(p.Close)
	p.OnBearer("", func(_ context.Context, credential actions.Credential) (*actions.Caller, error) {
		if credential.Bearer == "nobody" {
			return &actions.Caller{Actor: "nobody"}, nil
		}
		return &actions.Caller{Actor: credential.Bearer, Rights: actions.System.Rights}, nil
	})
	actions.HandleWrite(p, api.UserCreate, func(_ context.Context, tx *actions.Tx, _ *api.UserCreateRequest) (api.UserCreateReply, error) {
		*writers = append(*writers, tx.Caller.Actor)
		return api.UserCreateReply{}, nil
	})
	actions.HandleRead(p, api.GetUnusedAccounts, func(_ context.Context, _ *actions.Call, request *api.GetUnusedAccountsRequest) (api.GetUnusedAccountsReply, error) {
		return api.GetUnusedAccountsReply{UnusedUsernames: request.Usernames}, nil
	})
	endpoints, err := p.RegisteredEndpoints()
	check(t, err)
	metrics := server.NewMetrics()
	node := cluster.New(cluster.Options{
		Pipeline: p, Database: store, Now: time.Now, Metrics: metrics.Registry, DataDir: t.TempDir(), Following: leaderURL != "",
		HasHadLeader: func(context.Context) (bool, error) { return false, nil },
	})
	t.Cleanup(node.Close)
	s := server.New(server.Options{Pipeline: p, Endpoints: endpoints, Metrics: metrics, Node: node, MaxInflight: 64, RequestTimeout: time.Minute})
	rpc.Mount(s, rpc.Options{})
	s.HandlePublic("GET /epoch", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if revision, err := p.Read().Revision(r.Context()); err != nil {
			s.Fail(w, err)
		} else {
			_, _ = io.WriteString(w, revision.Epoch)
		}
	}))
	check(t, node.TakeRole(t.Context(), cluster.Topology{LeaderURL: leaderURL}))
	return s
}

func TestAFollowerAppliesItsPolicyAndFetchesPublicPaths(t *testing.T) {
	var writers []string
	keyring := newKeyring(t)
	leader := listen(t, newNode(t, keyring, &writers, ""), nil)
	guarded := listen(t, newNode(t, keyring, &writers, "http://"+leader), func(_ context.Context, _ *api.Descriptor, caller *actions.Caller, _ actions.Credential) error {
		if caller.Actor != "welcome" || !caller.IsAdmin() {
			return accountserver.CodeForbidden.Errorf("not on this listener")
		}
		return nil
	})
	for bearer, status := range map[string]int{"welcome": http.StatusOK, "unwelcome": http.StatusForbidden} {
		wantStatus(t, bearer, dial(t, guarded).create(bearer, goodBody), status)
	}
	if len(writers) != 1 || writers[0] != "welcome" {
		t.Errorf("the writes were made by %v", writers)
	}
	epochAt := func(addr string) string {
		reply, err := http.Get("http://" + addr + "/epoch")
		check(t, err)
		defer reply.Body.Close()
		wantStatus(t, "the epoch", reply.StatusCode, http.StatusOK)
		epoch, err := io.ReadAll(reply.Body)
		check(t, err)
		return string(epoch)
	}
	if got, want := epochAt(guarded), epochAt(leader); got != want {
		t.Errorf("got %s, want the leader's %s", got, want)
	}
}

func TestWaitingForARevisionTakesASlot(t *testing.T) {
	eachRole(t, server.MaxAnonymous, func(t *testing.T, s *server.Server, _ string) {
		s.FillInflight()
		from := server.Origin{Credential: actions.Credential{Bearer: "panel"}, MinRevision: "not looked at"}
		if _, err := server.Invoke(t.Context(), s, api.GetUnusedAccounts, from, api.GetUnusedAccountsRequest{}); !errors.Is(err, accountserver.CodeThrottled) {
			t.Errorf("got %v, want throttled", err)
		}
	})
}
