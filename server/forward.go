package server

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"

	"accountserver"
	"accountserver/actions"
)

// follow answers a call on a follower: a read here if that is safe, and
// anything else on the leader.
func (s *Server) follow(ctx context.Context, f *actions.Follower, x *exchange) (actions.Output, error) {
	if x.route.Write {
		return s.forward(ctx, f, x)
	}
	if x.minRevision != "" {
		var reached bool
		err := s.admitted(func() (err error) {
			reached, err = f.Reached(ctx, x.minRevision)
			return err
		})
		if err != nil {
			return actions.Output{}, err
		}
		if !reached {
			return s.forward(ctx, f, x)
		}
	}
	asked := f.Lagging(ctx)
	var unanswered error
	if asked {
		out, err := s.forward(ctx, f, x)
		if !unavailable(err) {
			return out, err
		}
		unanswered, x.lagging = err, f
	}
	local, detached := s.Pipeline.ForRead(ctx), (*actions.Follower)(nil)
	if f.Detached() {
		local, detached = f.Detach(ctx), f
	}
	out, err := s.serveHere(local, x, detached)
	switch {
	case !unavailable(err):
		return out, err
	case asked:
		return out, unanswered
	}
	return s.forward(ctx, f, x)
}

func unavailable(err error) bool {
	return err != nil && actions.Public(err).Code == accountserver.CodeUnavailable
}

// forward has the leader identify the caller, and serve the call. It has places
// of its own, so that a slow leader cannot crowd out the reads.
func (s *Server) forward(ctx context.Context, f *actions.Follower, x *exchange) (actions.Output, error) {
	// A stranger must not hold one of those places while its body arrives. Reading
	// first spares most calls a question to the leader about who is calling.
	read := x.policy == nil && !x.mayBeLarge() && s.readUnidentified(x)
	if !enter(s.forwarding) {
		return actions.Output{}, errBusy
	}
	defer func() { <-s.forwarding }()
	call := forwarded{
		Path: x.route.Path, RequestID: x.in.RequestID, IdempotencyKey: x.in.IdempotencyKey, MinRevision: x.minRevision,
		Bearer: x.credential.Bearer, HasTicket: x.in.HasTicket, Vouched: x.credential.Vouched,
	}
	if x.credential.Certificate != nil {
		call.Certificate = x.credential.Certificate.Raw
	}
	if !read {
		if err := s.readOnceKnown(ctx, x, call); err != nil {
			return actions.Output{}, err
		}
	}
	if err := x.readBody(); err != nil {
		return actions.Output{}, err
	}
	call.Body = x.in.Body
	s.Cluster.metrics.forwarded.Inc()
	result, err := askLeader(ctx, s.Cluster, peerForward, call)
	if result.Actor != "" {
		s.strangers.recognise(x.r, result.Actor)
	}
	switch {
	case err != nil:
		return actions.Output{}, noLeader(err, x.route.Write)
	case result.Err != nil:
		return actions.Output{}, result.Err
	case result.Output.Commit != nil:
		f.HearReply(*result.Output.Commit, true)
	}
	return result.Output, nil
}

// readOnceKnown reads the body of a caller that the leader knows. The listener's
// policy judges that caller, since it is who the call will be made as.
func (s *Server) readOnceKnown(ctx context.Context, x *exchange, call forwarded) error {
	who, err := askLeader(ctx, s.Cluster, peerIdentify, call)
	if err != nil {
		return noLeader(err, false)
	}
	if who.Err != nil {
		return who.Err
	}
	if who.Narrowed && who.Caller.Only == nil {
		who.Caller.Only = []accountserver.Permission{}
	}
	x.in.Caller = who.Caller
	s.strangers.recognise(x.r, who.Caller.Actor)
	if x.policy != nil {
		if err := x.policy(&x.route.Descriptor, who.Caller, x.credential); err != nil {
			return err
		}
	}
	return s.readKnown(x, who.Caller.Actor, s.forwarding)
}

// noLeader tells the caller whether its write may have happened, and the log why.
func noLeader(cause error, write bool) error {
	message := "the leader cannot be reached, and nothing was changed: try again"
	switch {
	case errors.Is(cause, errLoop):
		message = errLoop.Error()
	case write && errors.Is(cause, errInDoubt):
		message = "the leader did not answer, and may have made the change: look, or send it again with the same Idempotency-Key"
	}
	return fmt.Errorf("%w: %w", accountserver.CodeUnavailable.Errorf("%s", message), cause)
}

// document is the reply to a GET of a public path, held in memory.
type document struct {
	Status  int
	Headers http.Header
	Body    []byte
}

func (d *document) Header() http.Header { return d.Headers }

func (d *document) WriteHeader(status int) { d.Status = status }

func (d *document) Write(p []byte) (int, error) {
	d.Body = append(d.Body, p...)
	return len(p), nil
}

// servePublic asks the leader for what needs a SQL database that this node lacks.
func (s *Server) servePublic(w http.ResponseWriter, r *http.Request) {
	f := s.Pipeline.Following()
	if f == nil || !f.Detached() {
		s.public.ServeHTTP(w, r)
		return
	}
	reply := document{Status: http.StatusOK, Headers: w.Header().Clone()}
	s.public.ServeHTTP(&reply, r.WithContext(f.Detach(r.Context())))
	if reply.Status >= http.StatusInternalServerError && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
		ctx, cancel := context.WithTimeout(r.Context(), s.RequestTimeout)
		defer cancel()
		if fetched, err := askLeader(ctx, s.Cluster, peerFetch, r.URL.RequestURI()); err == nil {
			reply = fetched
		}
	}
	maps.Copy(w.Header(), reply.Headers)
	w.WriteHeader(reply.Status)
	_, _ = w.Write(reply.Body)
}

func (s *Server) fetch(ctx context.Context, uri string) document {
	reply := document{Status: http.StatusOK, Headers: http.Header{}}
	setRequestID(&reply)
	if r, err := http.NewRequestWithContext(ctx, http.MethodGet, uri, http.NoBody); err != nil {
		s.Fail(&reply, err)
	} else {
		s.public.ServeHTTP(&reply, r)
	}
	return reply
}
