package server

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/gob"
	"errors"
	"io"
	"net/http"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
)

// maxPeerBody has room for the largest call, and its caller.
const maxPeerBody = maxLargeBody + 1<<20

// The calls between nodes. They are under /api/, which an ACL already opens to peers.
var (
	peerNotice   = peerCall[[]actions.Commit, actions.Standing]{"/api/internal/notice"}
	peerPosition = peerCall[bool, actions.Commit]{"/api/internal/position"}
	peerForward  = peerCall[forwarded, outcome]{"/api/internal/forward"}
	peerIdentify = peerCall[forwarded, identity]{"/api/internal/identify"}
	peerFetch    = peerCall[string, document]{"/api/internal/fetch"}
	peerErrands  = peerCall[[]errand, int]{"/api/internal/errands"}
)

// forwarded is a call as a follower received it.
type forwarded struct {
	Path, RequestID, IdempotencyKey, MinRevision string
	Bearer                                       string
	HasTicket                                    bool
	// Certificate is in DER. The follower saw the client prove that it holds the key.
	Certificate []byte
	Vouched     bool
	Body        []byte
}

// outcome is the leader's answer to a forwarded call.
type outcome struct {
	Output actions.Output
	// Actor is "" unless the leader knew the caller.
	Actor string
	Err   *accountserver.Error
}

// identity is who the leader takes a forwarded credential for.
type identity struct {
	Caller *actions.Caller
	// Narrowed tells an empty Caller.Only from a nil one, which gob does not.
	Narrowed bool
	Err      *accountserver.Error
}

func (s *Server) handlePeers() {
	handlePeer(s, peerNotice, false, s.hear)
	handlePeer(s, peerPosition, true, func(ctx context.Context, _ bool) actions.Commit {
		// A leader whose store is down still answers, with no position.
		ctx, cancel := context.WithTimeout(ctx, peerTimeout/2)
		defer cancel()
		position, _ := s.Pipeline.Position(ctx)
		return position
	})
	handlePeer(s, peerForward, true, s.serveForwarded)
	handlePeer(s, peerIdentify, true, s.identifyForwarded)
	handlePeer(s, peerFetch, true, s.fetch)
	handlePeer(s, peerErrands, true, s.Cluster.runErrands)
}

// handlePeer serves a call to the holders of the secret key. A follower never
// passes on what is meant for the leader, so no call can go round.
func handlePeer[Request, Reply any](s *Server, call peerCall[Request, Reply], leaderOnly bool, serve func(context.Context, Request) Reply) {
	s.own[call.path] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		proof, signed := proofOf(s.Pipeline.Keyring, r)
		if !signed {
			s.Fail(w, accountserver.CodeForbidden.Errorf("this path is for nodes with the same secret_key_file"))
			return
		}
		challenge, status := s.challenges.spend(proof)
		w.Header().Set(headerChallenge, challenge)
		if status != http.StatusOK {
			writeText(w, status, "the proof is old, or was used before")
			return
		}
		s.strangers.recognisePeer(r)
		var request Request
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxPeerBody))
		if err != nil || bodyDigest(body) != proof.digest || gob.NewDecoder(bytes.NewReader(body)).Decode(&request) != nil {
			writeText(w, http.StatusBadRequest, "the body is not the one that was signed")
			return
		}
		if leaderOnly && s.Pipeline.Following() != nil {
			writeText(w, http.StatusMisdirectedRequest, "this node is a follower")
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), s.RequestTimeout)
		defer cancel()
		if err := gob.NewEncoder(w).Encode(serve(ctx, request)); err != nil {
			s.log.Warn("a peer did not get its reply", "path", call.path, "error", err)
		}
	})
}

// hear takes a leader's notice. A node that leads too finds the writes in its store.
func (s *Server) hear(ctx context.Context, commits []actions.Commit) actions.Standing {
	f := s.Pipeline.Following()
	if f == nil {
		return actions.Standing{}
	}
	if f.Hear(commits); f.Behind() {
		ctx, cancel := context.WithTimeout(ctx, heartbeatInterval)
		defer cancel()
		// The follower's own timer looks again, and logs a failure.
		_ = f.Look(ctx)
	}
	return f.Standing()
}

// credential is the caller's. The peer's own certificate has no part in it.
func (f *forwarded) credential() (credential actions.Credential, err error) {
	credential = actions.Credential{Bearer: f.Bearer, Vouched: f.Vouched}
	if len(f.Certificate) > 0 {
		credential.Certificate, err = x509.ParseCertificate(f.Certificate)
	}
	return credential, err
}

func (s *Server) serveForwarded(ctx context.Context, call forwarded) outcome {
	route := s.routes[api.Prefix+call.Path]
	if route == nil {
		return outcome{Err: accountserver.CodeNotFound.Errorf("the leader has no call with this path: it runs another version")}
	}
	x := exchange{route: route, minRevision: call.MinRevision, read: true, in: actions.Input{
		Body: call.Body, RequestID: call.RequestID, IdempotencyKey: call.IdempotencyKey, HasTicket: call.HasTicket,
	}}
	var result outcome
	err := s.account(ctx, &x, func() (err error) {
		if x.credential, err = call.credential(); err == nil {
			result.Output, err = s.lead(ctx, &x)
		}
		if err == nil && route.Write && result.Output.Commit == nil {
			// A repeated reply or a dry run: the follower must still read what it shows.
			var position actions.Commit
			position, err = s.Pipeline.Position(ctx)
			result.Output.Commit = &position
		}
		return err
	})
	if err != nil {
		result = outcome{Err: s.publicError(err, call.RequestID)}
	}
	if x.in.Caller != nil {
		result.Actor = x.in.Caller.Actor
	}
	return result
}

func (s *Server) identifyForwarded(ctx context.Context, call forwarded) identity {
	credential, err := call.credential()
	var caller *actions.Caller
	if err == nil {
		caller, err = s.Pipeline.Identify(ctx, credential)
	}
	if err != nil {
		return identity{Err: s.publicError(err, call.RequestID)}
	}
	return identity{Caller: caller, Narrowed: caller.Only != nil}
}

var errLoop = errors.New("a forwarding loop: replication.leader_url names a node that is itself a follower")
