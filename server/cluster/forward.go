package cluster

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// Request is a call as a follower received it. The leader identifies and
// authorises the caller itself, from Credential.
type Request struct {
	Path, RequestID, IdempotencyKey, MinRevision string
	Credential                                   actions.Credential
	// HasTicket says that Credential.Bearer came from the body.
	HasTicket bool
	Body      []byte
}

// Result is the leader's answer to a Request. Its field names travel between nodes.
type Result struct {
	Output actions.Output
	// Actor is "" unless the leader identified the caller.
	Actor string
	Err   *accountserver.Error
	// NotLeading says that it changed nothing, because the node has just lost the lead.
	NotLeading bool
}

// Document is the reply to a GET of a public path, held in memory. It is an
// http.ResponseWriter.
type Document struct {
	Status  int
	Headers http.Header
	Body    []byte
}

// Header implements http.ResponseWriter.
func (d *Document) Header() http.Header { return d.Headers }

// WriteHeader implements http.ResponseWriter.
func (d *Document) WriteHeader(status int) { d.Status = status }

func (d *Document) Write(p []byte) (int, error) {
	d.Body = append(d.Body, p...)
	return len(p), nil
}

// ErrUnknownCall is the leader's answer to a call that its version lacks. It travels
// between nodes, and only its message tells it from "no such user", so that must stay.
var ErrUnknownCall = accountserver.CodeNotFound.Errorf("the leader has no call with this path: it runs another version")

// errOlderLeader is what the client is told instead, since it would take not_found for an answer.
var errOlderLeader = accountserver.CodeUnavailable.Errorf("the leader runs a version that lacks this call, and nothing was changed: upgrade the leader")

// Forward has the leader serve a call. The error is that of the link, and says
// whether a write may have happened; the call's own is in the Result. Once a write
// has been answered, reads on this node reflect it.
func (n *Node) Forward(ctx context.Context, request Request, isWrite bool) (Result, error) {
	n.metrics.forwarded.Inc()
	result, err := askLeader(ctx, n, peerForward, encodeRequest(request))
	if err == nil && result.NotLeading {
		err = backend.ErrNotLeader
	}
	if err != nil {
		return Result{}, n.noLeader(err, isWrite)
	}
	if result.Err != nil && result.Err.Code == ErrUnknownCall.Code && result.Err.Message == ErrUnknownCall.Message {
		return Result{}, errOlderLeader
	}
	if f := n.Follower(); f != nil && result.Err == nil && result.Output.Commit != nil {
		f.hearReply(*result.Output.Commit, true)
	}
	return result, nil
}

// IdentifyAtLeader asks the leader who a request's caller is.
func (n *Node) IdentifyAtLeader(ctx context.Context, request Request) (*actions.Caller, error) {
	who, err := askLeader(ctx, n, peerIdentify, encodeRequest(request))
	switch {
	case err != nil:
		return nil, n.noLeader(err, false)
	case who.Err != nil:
		return nil, who.Err
	case who.Narrowed && who.Caller.Only == nil:
		who.Caller.Only = []accountserver.Permission{}
	}
	return who.Caller, nil
}

// FetchFromLeader has the leader answer a GET of a public path.
func (n *Node) FetchFromLeader(ctx context.Context, uri string) (Document, error) {
	return askLeader(ctx, n, peerFetch, uri)
}

// errNoLeader marks the failure of a call that the leader did not answer.
var errNoLeader = errors.New("no leader answered")

// noLeader tells the caller whether its write may have happened, and the log why.
func (n *Node) noLeader(cause error, isWrite bool) error {
	message := "the leader cannot be reached, and nothing was changed: try again"
	switch {
	case errors.Is(cause, errLoop) && n.election.Load() == nil:
		message = errLoop.Error()
	case isWrite && errors.Is(cause, errInDoubt):
		message = "the leader did not answer, and may have made the change: look, or send it again with the same Idempotency-Key"
	}
	return fmt.Errorf("%w: %w: %w", accountserver.CodeUnavailable.Errorf("%s", message), errNoLeader, cause)
}

// wireRequest is a Request as it travels. Its field names must stay.
type wireRequest struct {
	Path, RequestID, IdempotencyKey, MinRevision string
	Listener                                     *actions.ListenerIdentity
	Password                                     *actions.Password
	Bearer                                       string
	HasTicket                                    bool
	// Certificate is in DER. The follower saw the client prove that it holds the key.
	Certificate []byte
	Vouched     bool
	Body        []byte
}

// wireIdentity is who the leader takes a credential for. Its field names must stay.
type wireIdentity struct {
	Caller *actions.Caller
	// Narrowed tells an empty Caller.Only from a nil one, which gob does not.
	Narrowed bool
	Err      *accountserver.Error
}

func encodeRequest(r Request) wireRequest {
	c := r.Credential
	// A leader of a version that knows neither must not take the request for someone else's.
	if c.Listener != nil || c.Password != nil {
		c = actions.Credential{Listener: c.Listener, Password: c.Password}
	}
	w := wireRequest{
		Path: r.Path, RequestID: r.RequestID, IdempotencyKey: r.IdempotencyKey, MinRevision: r.MinRevision, HasTicket: r.HasTicket,
		Listener: c.Listener, Password: c.Password, Bearer: c.Bearer, Vouched: c.Vouched, Body: r.Body,
	}
	if c.Certificate != nil {
		w.Certificate = c.Certificate.Raw
	}
	return w
}

// decode gives the caller's credential. The peer's own certificate has no part in it.
func (w *wireRequest) decode() (Request, *accountserver.Error) {
	r := Request{
		Path: w.Path, RequestID: w.RequestID, IdempotencyKey: w.IdempotencyKey, MinRevision: w.MinRevision, HasTicket: w.HasTicket, Body: w.Body,
		Credential: actions.Credential{Listener: w.Listener, Password: w.Password, Bearer: w.Bearer, Vouched: w.Vouched},
	}
	if len(w.Certificate) > 0 {
		var err error
		if r.Credential.Certificate, err = x509.ParseCertificate(w.Certificate); err != nil {
			return r, accountserver.CodeUnauthenticated.Errorf("the leader cannot read the client certificate")
		}
	}
	return r, nil
}
