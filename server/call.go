package server

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
)

// exchange is a call on its way through the server.
type exchange struct {
	route       *route
	credential  actions.Credential
	minRevision string
	in          actions.Input
	// A forwarded call has none of these: its body is read, and the follower has
	// applied its own policy.
	w      http.ResponseWriter
	r      *http.Request
	policy Policy
	// read says that the body has been read, and unread why that failed.
	read   bool
	unread error
	// lagging is set on a follower that answers only because the leader did not.
	lagging *actions.Follower
}

func (l *Listener) serveCall(w http.ResponseWriter, r *http.Request, route *route, credential actions.Credential) {
	s := l.server
	x := exchange{
		route: route, credential: credential, w: w, r: r, policy: l.policy,
		in: actions.Input{RequestID: requestID(w), IdempotencyKey: r.Header.Get(api.HeaderIdempotencyKey)},
	}
	var out actions.Output
	err := s.account(r.Context(), &x, func() (err error) {
		out, err = s.answer(&x)
		return err
	})
	if err != nil {
		s.Fail(w, err)
		return
	}
	if out.Revision != "" {
		w.Header()[api.HeaderRevision] = []string{out.Revision}
	}
	writeJSON(w, http.StatusOK, out.Body)
}

// account runs serve, and counts and logs the call. A panic becomes its error.
func (s *Server) account(ctx context.Context, x *exchange, serve func() error) (err error) {
	started := time.Now()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
		code, elapsed := outcomeOK, time.Since(started)
		if err != nil {
			code = string(actions.Public(err).Code)
		}
		x.route.metrics.observe(code, elapsed)
		s.logCall(ctx, x.route, x.in, code, elapsed)
	}()
	return serve()
}

// logCall keeps reads out of the log unless it is at debug, and sign-ins too,
// whose exact time is not to be kept.
func (s *Server) logCall(ctx context.Context, route *route, in actions.Input, code string, elapsed time.Duration) {
	level := slog.LevelDebug
	refused := code == string(accountserver.CodeUnauthenticated) || code == string(accountserver.CodeForbidden)
	if refused || route.Write && !route.Untraced {
		level = slog.LevelInfo
	}
	if !s.log.Enabled(ctx, level) {
		return
	}
	attributes := []slog.Attr{
		slog.String("request_id", in.RequestID), slog.String("call", route.Path), slog.String("code", code), slog.Duration("took", elapsed),
	}
	if in.Caller != nil && !route.Untraced {
		attributes = append(attributes, slog.String("actor", in.Caller.Actor))
	}
	s.log.LogAttrs(ctx, level, "call", attributes...)
}

// answer finds the credential of a client's request, and serves the call.
func (s *Server) answer(x *exchange) (out actions.Output, err error) {
	if x.r.Method != http.MethodPost {
		x.w.Header().Set("Allow", http.MethodPost)
		return out, errNotPost
	}
	ctx := newLazyTimeout(x.r.Context(), s.RequestTimeout)
	defer ctx.release()
	if x.credential.Bearer, err = bearer(x.r); err != nil {
		return out, err
	}
	if x.credential.Bearer == "" {
		if err := s.readForTicket(ctx, x); err != nil {
			return out, err
		}
		x.credential.Bearer = ticketIn(x.in.Body)
		x.in.HasTicket = x.credential.Bearer != ""
	}
	if x.credential.Bearer == "" && x.credential.Certificate == nil {
		return s.serveHere(ctx, x, nil)
	}
	x.minRevision = x.r.Header.Get(api.HeaderMinRevision)
	if f := s.Pipeline.Following(); f != nil {
		return s.follow(ctx, f, x)
	}
	return s.lead(ctx, x)
}

// lead answers a call on the leader.
func (s *Server) lead(ctx context.Context, x *exchange) (actions.Output, error) {
	// A credential may be as new as the write that the reader waits for.
	if x.minRevision != "" {
		if err := s.admitted(func() error { return s.Pipeline.Await(ctx, x.minRevision) }); err != nil {
			return actions.Output{}, err
		}
	}
	if !x.route.Write {
		ctx = s.Pipeline.ForRead(ctx)
	}
	return s.serveHere(ctx, x, nil)
}

// admitted runs a step of a call that may use the store, within max_inflight_requests.
func (s *Server) admitted(step func() error) error {
	if !enter(s.inflight) {
		return errBusy
	}
	defer func() { <-s.inflight }()
	return step()
}

// serveHere answers from this node's store. detached is set on a follower that
// must do without SQL.
func (s *Server) serveHere(ctx context.Context, x *exchange, detached *actions.Follower) (out actions.Output, err error) {
	if !enter(s.inflight) {
		return out, errBusy
	}
	defer func() { <-s.inflight }()
	switch {
	case s.Everyone != nil:
		x.in.Caller = s.Everyone
	case detached != nil:
		x.in.Caller, err = detached.IdentifyDetached(ctx, &x.route.Descriptor, x.credential)
	default:
		x.in.Caller, err = s.Pipeline.Identify(ctx, x.credential)
	}
	if err != nil {
		return out, err
	}
	if x.r != nil {
		s.strangers.recognise(x.r, x.in.Caller.Actor)
	}
	if x.policy != nil {
		err := x.policy(&x.route.Descriptor, x.in.Caller, x.credential)
		if err != nil && detached != nil {
			return out, errGrantsUnknown
		}
		if err != nil {
			return out, err
		}
	}
	if err := s.readKnown(x, x.in.Caller.Actor, s.inflight); err != nil {
		return out, err
	}
	if x.lagging != nil && x.lagging.Doubts(&x.route.Descriptor, x.in) {
		return out, errMayBeRevoked
	}
	return x.route.Serve(ctx, x.in)
}

var (
	errNotPost       = accountserver.CodeInvalid.Errorf("a call must be a POST")
	errGrantsUnknown = accountserver.CodeUnavailable.Errorf("only the leader knows this caller's grants")
	errMayBeRevoked  = accountserver.CodeUnavailable.Errorf("only the leader knows whether this credential still holds")
	errBusy          = &accountserver.Error{
		Code: accountserver.CodeThrottled, Message: "the server is at max_inflight_requests: try again", RetryAfter: time.Second,
	}
)

func enter(places chan<- struct{}) bool {
	select {
	case places <- struct{}{}:
		return true
	default:
		return false
	}
}

func bearer(r *http.Request) (string, error) {
	header := r.Header.Get("Authorization")
	if header == "" {
		return "", nil
	}
	scheme, token, _ := strings.Cut(header, " ")
	if token = strings.TrimSpace(token); token == "" || !strings.EqualFold(scheme, "Bearer") {
		return "", accountserver.CodeUnauthenticated.Errorf("the Authorization header must be Bearer and a credential")
	}
	return token, nil
}
