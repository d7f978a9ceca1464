package cluster

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"io"
	"net/http"

	"accountserver"
	"accountserver/actions"
	"accountserver/internal/version"
)

// maxPeerBody has room for the largest call, and its caller.
const maxPeerBody = 25 << 20

// The calls between nodes. They are under /api/, which an ACL already opens to peers.
var (
	peerNotice   = peerCall[[]actions.Commit, Status]{"/api/internal/notice"}
	peerPosition = peerCall[bool, actions.Commit]{"/api/internal/position"}
	peerForward  = peerCall[wireRequest, Result]{"/api/internal/forward"}
	peerIdentify = peerCall[wireRequest, wireIdentity]{"/api/internal/identify"}
	peerFetch    = peerCall[string, Document]{"/api/internal/fetch"}
	peerReport   = peerCall[reportRequest, report]{"/api/internal/report"}
	peerDeferred = peerCall[[]deferredWrite, int]{"/api/internal/errands"}
)

var (
	errLoop    = errors.New("a forwarding loop: replication.leader_url names a node that is itself a follower")
	errNotPeer = accountserver.CodeForbidden.Errorf("this path is for nodes with the same secret_key_file")
)

// Host is the server that answers what followers pass on to this node.
type Host interface {
	// ServeForwarded sets the Output's Commit for every write that succeeds, to a
	// zero Commit if the request itself changed nothing.
	ServeForwarded(ctx context.Context, request Request) Result
	IdentifyForwarded(ctx context.Context, request Request) (*actions.Caller, *accountserver.Error)
	Fetch(ctx context.Context, uri string) Document
}

// PeerHandler serves one call between nodes. It calls isPeer once the request has
// proved to come from one. If it returns an error, it has written no reply.
type PeerHandler func(w http.ResponseWriter, r *http.Request, isPeer func()) error

// PeerHandlers returns the handlers of the calls between nodes, by path.
func (n *Node) PeerHandlers(host Host) map[string]PeerHandler {
	const anyRole, leaderOnly = false, true
	h := hostCalls{n, host}
	return map[string]PeerHandler{
		peerNotice.path:   peerHandler(n, peerNotice, anyRole, n.serveNotice),
		peerPosition.path: peerHandler(n, peerPosition, leaderOnly, n.servePosition),
		peerForward.path:  peerHandler(n, peerForward, leaderOnly, h.serveForward),
		peerIdentify.path: peerHandler(n, peerIdentify, leaderOnly, h.serveIdentify),
		peerFetch.path:    peerHandler(n, peerFetch, leaderOnly, host.Fetch),
		peerReport.path:   peerHandler(n, peerReport, leaderOnly, n.serveReport),
		peerDeferred.path: peerHandler(n, peerDeferred, leaderOnly, n.runDeferred),
	}
}

// peerHandler serves a call to the holders of the secret key. A follower never
// passes on what is meant for the leader, so no call can go round in a loop.
func peerHandler[Request, Reply any](n *Node, call peerCall[Request, Reply], leaderOnly bool, serve func(context.Context, Request) Reply) PeerHandler {
	return func(w http.ResponseWriter, r *http.Request, isPeer func()) error {
		proof, signed := proofOf(n.pipeline.Keyring, r)
		if !signed {
			return errNotPeer
		}
		challenge, status := n.challenges.spend(proof)
		w.Header().Set(headerChallenge, challenge)
		if status != http.StatusOK {
			http.Error(w, "the proof is old, or was used before", status)
			return nil
		}
		isPeer()
		var request Request
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxPeerBody))
		switch {
		case err != nil || bodyDigest(body) != proof.digest || gob.NewDecoder(bytes.NewReader(body)).Decode(&request) != nil:
			http.Error(w, "the body is not the one that was signed", http.StatusBadRequest)
		case leaderOnly && !n.Leading():
			http.Error(w, "this node is a follower", http.StatusMisdirectedRequest)
		default:
			if err := gob.NewEncoder(w).Encode(serve(r.Context(), request)); err != nil {
				n.log.Warn("a peer did not get its reply", "path", call.path, "error", err)
			}
		}
		return nil
	}
}

// serveNotice does nothing on a node that leads too: it finds the writes in its store.
func (n *Node) serveNotice(ctx context.Context, commits []actions.Commit) Status {
	f := n.Follower()
	if f == nil {
		return Status{Version: version.Version, Leading: n.leadership.Load().isSure()}
	}
	if f.hearNotice(commits); f.Behind() {
		ctx, cancel := context.WithTimeout(ctx, heartbeatInterval)
		defer cancel()
		// The follower's own timer polls again, and logs a failure.
		_ = f.PollStore(ctx)
	}
	status := f.Status()
	status.Version = version.Version
	return status
}

// servePosition answers also while the store is down, with no position.
func (n *Node) servePosition(ctx context.Context, _ bool) actions.Commit {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout/2)
	defer cancel()
	position, _ := n.position(ctx)
	return position
}

type hostCalls struct {
	node *Node
	host Host
}

func (h hostCalls) serveForward(ctx context.Context, sent wireRequest) Result {
	request, refusal := sent.decode()
	if refusal != nil {
		return Result{Err: refusal}
	}
	result := h.host.ServeForwarded(ctx, request)
	if commit := result.Output.Commit; commit != nil && commit.Revision.Epoch == "" {
		// A stored reply or a dry run shows data that the follower must be able to read too.
		position, err := h.node.position(ctx)
		if err != nil {
			h.node.log.Error("a call failed", "request_id", request.RequestID, "error", err)
			return Result{Actor: result.Actor, Err: new(actions.Public(err))}
		}
		result.Output.Commit = &position
	}
	return result
}

func (h hostCalls) serveIdentify(ctx context.Context, sent wireRequest) (who wireIdentity) {
	request, refusal := sent.decode()
	if refusal != nil {
		return wireIdentity{Err: refusal}
	}
	who.Caller, who.Err = h.host.IdentifyForwarded(ctx, request)
	who.Narrowed = who.Err == nil && who.Caller.Only != nil
	return who
}
