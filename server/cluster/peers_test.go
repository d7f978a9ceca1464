package cluster

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

func newKeyring(t testing.TB) *secrets.Keyring {
	t.Helper()
	path := filepath.Join(t.TempDir(), "secret.key")
	if err := secrets.Create(path); err != nil {
		t.Fatal(err)
	}
	keyring, err := secrets.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return keyring
}

// testClock stands still until it is advanced.
type testClock struct{ elapsed atomic.Int64 }

func (c *testClock) now() time.Time { return time.Unix(1_800_000_000, c.elapsed.Load()) }

func (c *testClock) advance(by time.Duration) { c.elapsed.Add(int64(by)) }

func newStorelessPipeline(t *testing.T, keyring *secrets.Keyring) *actions.Pipeline {
	p := actions.New(actions.Options{Keyring: keyring, Now: time.Now, Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute})
	t.Cleanup(p.Close)
	return p
}

func newStorelessNode(t *testing.T, keyring *secrets.Keyring, options Options) *Node {
	options.Pipeline, options.DataDir = newStorelessPipeline(t, keyring), t.TempDir()
	options.Database = idleDatabase{}
	return New(options)
}

// idleDatabase has what a node that takes no role asks of its database.
type idleDatabase struct{ backend.Leased }

func (idleDatabase) SetTenure(*backend.Tenure) {}

func TestAProofIsGoodForOneRequestToOneNode(t *testing.T) {
	keyring := newKeyring(t)
	var clock testClock
	s, other := newStorelessNode(t, keyring, Options{Now: clock.now}), newStorelessNode(t, keyring, Options{Now: clock.now})
	call, served := peerCall[string, bool]{"/api/internal/test"}, 0
	encode := func(text string) []byte {
		var body bytes.Buffer
		if err := gob.NewEncoder(&body).Encode(text); err != nil {
			t.Fatal(err)
		}
		return body.Bytes()
	}
	body := encode("signed")
	want := func(what string, status int, node *Node, proof string, body []byte) string {
		t.Helper()
		r, w := httptest.NewRequest(http.MethodPost, call.path, bytes.NewReader(body)), httptest.NewRecorder()
		r.Header.Set(headerProof, proof)
		serve := peerHandler(node, call, false, func(context.Context, string) bool { served++; return true })
		if err := serve(w, r, func() {}); errors.Is(err, accountserver.CodeForbidden) {
			w.Code = http.StatusForbidden
		}
		if w.Code != status {
			t.Errorf("%s: got status %d, want %d", what, w.Code, status)
		}
		return w.Header().Get(headerChallenge)
	}
	challenge := want("no challenge", http.StatusPreconditionFailed, s, newProof(keyring, call.path, "", bodyDigest(body)), body)
	fresh := func() string { return newProof(keyring, call.path, challenge, bodyDigest(body)) }
	proof := fresh()
	want("the first use", http.StatusOK, s, proof, body)
	want("a second use", http.StatusConflict, s, proof, body)
	want("another node", http.StatusPreconditionFailed, other, proof, body)
	want("another body", http.StatusBadRequest, s, fresh(), encode("changed"))
	want("another path", http.StatusForbidden, s, newProof(keyring, peerNotice.path, challenge, bodyDigest(body)), body)
	want("another key", http.StatusForbidden, s, newProof(newKeyring(t), call.path, challenge, bodyDigest(body)), body)
	clock.advance(challengeLife + time.Second)
	want("a second use, after the challenge changed", http.StatusConflict, s, proof, body)
	clock.advance(challengeLife)
	want("an old challenge", http.StatusPreconditionFailed, s, fresh(), body)
	if served != 1 {
		t.Errorf("%d requests were served, want 1", served)
	}
}

func counted(t *testing.T, registry *prometheus.Registry, name string) float64 {
	t.Helper()
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	for _, family := range families {
		if family.GetName() == name {
			return family.GetMetric()[0].GetCounter().GetValue()
		}
	}
	return 0
}

func TestDeferredWritesBeyondTheBoundAreCounted(t *testing.T) {
	registry := prometheus.NewRegistry()
	n := newStorelessNode(t, newKeyring(t), Options{Now: time.Now, Metrics: registry, Following: true})
	write := actions.NewDeferredWrite(n.pipeline, "test", func(context.Context, *actions.Tx, int) error { return nil })
	for i := range maxQueuedDeferred + 3 {
		write.Run(t.Context(), i)
	}
	queued, dropped := n.deferred.length(), counted(t, registry, "accountserver_errands_dropped_total")
	if queued != maxQueuedDeferred || dropped != 3 {
		t.Errorf("%d are queued and %v dropped, want %d and 3", queued, dropped, maxQueuedDeferred)
	}
}
