package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

// Origin is what a front end knows of a request beside its fields. Only the
// Credential is needed.
type Origin struct {
	Credential actions.Credential
	// Policy is the listener's, or nil.
	Policy Policy
	// Connection is the one that the request came on, or nil.
	Connection *Connection
	// RequestID finds the request in the log. One is made if it is empty.
	RequestID      string
	IdempotencyKey string
	// MinRevision is the revision of a write that the answer must reflect.
	MinRevision string
	// Options are those of a typed write. A JSON body holds its own.
	Options api.Options
}

// Invoke makes a call for a front end, on a leader or a follower. The error is
// always an *accountserver.Error that the client may see. The reply may share
// memory with the cache, and must not be changed.
func Invoke[Request, Reply any](ctx context.Context, s *Server, call api.Call[Request, Reply], from Origin, request Request) (none Reply, err error) {
	s = s.Current()
	route := s.routes[call.Path]
	if route == nil {
		return none, errNotOffered(call.Path)
	}
	typed := &typedRequest[Request, Reply]{pipeline: s.Pipeline, call: call, request: request}
	if _, refusal := s.invoke(ctx, &invocation{Origin: from, route: route, typed: typed}); refusal != nil {
		return none, refusal
	}
	return typed.reply, nil
}

func errNotOffered(path string) error {
	return accountserver.CodeNotFound.Errorf("this server does not offer the call %s", path)
}

// InvokeJSON is Invoke for a request that is JSON, and has yet to arrive. size is
// its length, or -1 if that is not known. body is read only once the request has
// been admitted, and not at all if it is refused before that.
func (s *Server) InvokeJSON(ctx context.Context, route *Route, from Origin, body io.Reader, size int64) (actions.Output, *accountserver.Error) {
	return s.invoke(ctx, &invocation{Origin: from, route: route, body: requestBody{unread: body, size: size}})
}

// Reject counts and logs a request that its front end could not make sense of,
// and returns the error as the client may see it.
func (s *Server) Reject(ctx context.Context, route *Route, from Origin, cause error) *accountserver.Error {
	return s.recordOutcome(ctx, &invocation{Origin: from, route: route}, time.Now(), cause)
}

// invocation is one call on its way through the server. Its request is in typed,
// or else in body.
type invocation struct {
	Origin
	route *Route
	typed anyTypedRequest
	body  requestBody
	// forwarded says that a follower sent it. It is then never passed on again.
	forwarded bool
	// notLeading says that it was forwarded to a node that has just lost the lead.
	notLeading bool

	// hasTicket says that Credential.Bearer was found in the body.
	hasTicket bool
	// caller is set once it has been identified.
	caller *actions.Caller
	// stale is set on a follower that lags, and answers only because the leader did not.
	stale func(...cache.Tag) bool
}

func (inv *invocation) descriptor() *api.Descriptor { return &inv.route.endpoint.Descriptor }

func (inv *invocation) input() actions.Input {
	return actions.Input{
		Caller: inv.caller, RequestID: inv.RequestID, IdempotencyKey: inv.IdempotencyKey,
		HasTicket: inv.hasTicket, Options: inv.Options, Stale: inv.stale,
	}
}

// invoke is the path that every call takes. The deferred part sets refusal, also
// after a panic.
func (s *Server) invoke(parent context.Context, inv *invocation) (out actions.Output, refusal *accountserver.Error) {
	if inv.RequestID == "" {
		inv.RequestID = NewRequestID()
	}
	started := time.Now()
	ctx := newLazyTimeout(parent, started.Add(s.RequestTimeout))
	var err error
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
		ctx.release()
		s.releaseBody(inv)
		refusal = s.recordOutcome(parent, inv, started, err)
	}()
	out, err = s.answer(ctx, inv)
	return out, refusal
}

func (s *Server) answer(ctx context.Context, inv *invocation) (actions.Output, error) {
	if err := s.findTicket(ctx, inv); err != nil {
		return actions.Output{}, err
	}
	out, err := s.answerInRole(ctx, inv)
	if inv.forwarded {
		inv.notLeading = errors.Is(err, backend.ErrNotLeader)
	} else if err != nil {
		err = s.Node.Hold(ctx, err, !inv.descriptor().Write || inv.IdempotencyKey != "", func() (err error) {
			inv.stale = nil
			out, err = s.answerInRole(ctx, inv)
			return err
		})
	}
	return out, err
}

func (s *Server) answerInRole(ctx context.Context, inv *invocation) (actions.Output, error) {
	if f := s.Node.Follower(); f != nil && !inv.forwarded && !inv.Credential.Empty() {
		return s.answerAsFollower(ctx, f, inv)
	}
	return s.answerAsLeader(ctx, inv)
}

// anyTypedRequest is a typedRequest without its types.
type anyTypedRequest interface {
	// serve answers it from this node's pipeline.
	serve(ctx context.Context, in actions.Input) error
	// encode and takeReply carry it to the leader and back.
	encode(options api.Options) ([]byte, error)
	takeReply(body []byte) error
}

type typedRequest[Request, Reply any] struct {
	pipeline *actions.Pipeline
	call     api.Call[Request, Reply]
	request  Request
	reply    Reply
}

func (t *typedRequest[Request, Reply]) serve(ctx context.Context, in actions.Input) (err error) {
	t.reply, err = actions.Serve(ctx, t.pipeline, t.call, in, &t.request)
	return err
}

func (t *typedRequest[Request, Reply]) encode(options api.Options) ([]byte, error) {
	if !t.call.Write {
		options = api.Options{}
	}
	return actions.EncodeRequest(t.request, options)
}

func (t *typedRequest[Request, Reply]) takeReply(body []byte) (err error) {
	t.reply, err = actions.DecodeReply[Reply](body)
	return err
}
