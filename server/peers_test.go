package server

import (
	"bytes"
	"context"
	"encoding/gob"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions"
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

func newStorelessServer(t *testing.T, keyring *secrets.Keyring) *Server {
	p := actions.New(actions.Options{Keyring: keyring, Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute})
	t.Cleanup(p.Close)
	metrics := NewMetrics()
	return New(Options{Pipeline: p, Metrics: metrics, Cluster: NewCluster(p, metrics), RequestTimeout: time.Minute})
}

func TestAProofIsGoodForOneRequestToOneNode(t *testing.T) {
	keyring := newKeyring(t)
	s, other := newStorelessServer(t, keyring), newStorelessServer(t, keyring)
	call, served := peerCall[string, bool]{"/api/internal/test"}, 0
	for _, node := range []*Server{s, other} {
		handlePeer(node, call, false, func(context.Context, string) bool { served++; return true })
	}
	encode := func(text string) []byte {
		var body bytes.Buffer
		if err := gob.NewEncoder(&body).Encode(text); err != nil {
			t.Fatal(err)
		}
		return body.Bytes()
	}
	body := encode("signed")
	want := func(what string, status int, node *Server, proof string, body []byte) string {
		t.Helper()
		r, w := httptest.NewRequest(http.MethodPost, call.path, bytes.NewReader(body)), httptest.NewRecorder()
		r.Header.Set(headerProof, proof)
		if (&Listener{server: node}).ServeHTTP(w, r); w.Code != status {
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
	s.challenges.current.made = time.Now().Add(-challengeLife - time.Second)
	want("a second use, after the challenge changed", http.StatusConflict, s, proof, body)
	s.challenges.previous.made = time.Now().Add(-3 * challengeLife)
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

func TestErrandsBeyondTheBoundAreCounted(t *testing.T) {
	s := newStorelessServer(t, newKeyring(t))
	s.Pipeline.Follow(actions.FollowOptions{})
	errand := actions.NewDeferredWrite(s.Pipeline, "test", func(context.Context, *actions.Tx, int) error { return nil })
	for i := range maxQueuedErrands + 3 {
		errand.Run(t.Context(), i)
	}
	queued, dropped := s.Cluster.errands.length(), counted(t, s.Metrics.Registry, "accountserver_errands_dropped_total")
	if queued != maxQueuedErrands || dropped != 3 {
		t.Errorf("%d are queued and %v dropped, want %d and 3", queued, dropped, maxQueuedErrands)
	}
}
