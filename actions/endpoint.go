package actions

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/strictjson"
)

// Input is what comes with a request whose caller has been identified.
type Input struct {
	Caller         *Caller
	RequestID      string
	IdempotencyKey string
	// HasTicket says that the caller was identified by the body's sso field.
	HasTicket bool
	// Options are those of a typed write. A JSON body holds its own.
	Options api.Options
	// Stale is set when the store is known to lack writes. It reports whether one
	// of them may have changed something with these tags.
	Stale func(tags ...cache.Tag) bool
}

// Output is a reply in JSON. Its Body may be shared, and must not be changed.
type Output struct {
	Body []byte
	// Revision is set by a write.
	Revision string
	// Commit is set by a write that was carried out by this request.
	Commit *Commit
}

// Endpoint is one declared call with its handler. It takes a request either as
// JSON, by ServeJSON, or as a Go value, by Serve. Both apply the same checks.
type Endpoint struct {
	api.Descriptor
	pipeline *Pipeline
	handler  jsonHandler
	// narrow serves typed requests of a call's earlier types, where those are still on
	// offer. They begin with the same fields.
	narrow jsonHandler
	// targetField is the index of the request's field that Descriptor.Target names.
	targetField []int
	// fault is why the call cannot be served. It stops the start.
	fault error
}

// jsonHandler is a handler without its types.
type jsonHandler interface {
	serveJSON(ctx context.Context, e *Endpoint, c *Call, in Input, body []byte) (Output, error)
}

// handler runs a request that has been admitted, and gives the reply in either form.
type handler[Request, Reply any] struct {
	asValue func(context.Context, *Call, *Request) (Reply, error)
	asJSON  func(context.Context, *Call, *Request) (Output, error)
	// prepare is set for a write.
	prepare func(context.Context, *Call, *Request) (Change[Reply], error)
	// nested is set for a write that Nest may make.
	nested func(context.Context, *Tx, *Request) (Reply, error)
}

func (h *handler[Request, Reply]) serveJSON(ctx context.Context, e *Endpoint, c *Call, in Input, body []byte) (Output, error) {
	var request Request
	if err := e.decode(c, in, body, &request); err != nil {
		return Output{}, err
	}
	out, err := h.asJSON(ctx, c, &request)
	return out, e.placeConflict(err, &request)
}

func (p *Pipeline) register(d api.Descriptor, isWrite bool, h jsonHandler) {
	e := &Endpoint{Descriptor: d, pipeline: p, handler: h}
	if d.Target != "" {
		var found bool
		if e.targetField, found = strictjson.FieldIndex(d.Request, string(d.Target)); !found {
			e.fault = fmt.Errorf("has no field %s", d.Target)
		}
	}
	switch {
	case d.Write != isWrite:
		e.fault = errors.New("has a handler of the wrong kind")
	case p.endpoints[d.Path] != nil:
		e.fault = errors.New("has two handlers")
	case d.Access.Permission == "" && (!d.Access.AnyCaller || d.Target != ""):
		e.fault = errors.New("has no access rule")
	case d.Write && d.Target != "" && d.Effect == "":
		e.fault = errors.New("declares no effect on its target")
	}
	p.endpoints[d.Path] = e
}

// Admit refuses a caller who could not make this call with any request. Serving
// checks that too, so Admit is only for refusing before a large body is read.
func (e *Endpoint) Admit(ctx context.Context, in Input) error {
	c := e.callOf(in)
	err := cmp.Or(c.RequireCurrent(in.Caller.Tags...), c.admit())
	if err != nil && e.Write {
		// A write that is admitted is counted when it is served.
		err = cmp.Or(e.pipeline.owners.take(c), err)
	}
	return e.auditRefusal(ctx, c, err)
}

// ServeJSON answers a request in JSON. Public makes its error fit for the caller.
func (e *Endpoint) ServeJSON(ctx context.Context, in Input, body []byte) (out Output, err error) {
	c, err := e.newCall(in)
	if err == nil {
		out, err = e.handler.serveJSON(ctx, e, c, in, body)
	}
	return out, e.auditRefusal(ctx, c, err)
}

// Serve answers a typed request. The reply may share memory with the cache, and
// must not be changed. Public makes the error fit for the caller.
func Serve[Request, Reply any](ctx context.Context, p *Pipeline, call api.Call[Request, Reply], in Input, request *Request) (reply Reply, err error) {
	e := p.endpoints[call.Path]
	if e == nil {
		return reply, accountserver.CodeNotFound.Errorf("this server does not offer the call %s", call.Path)
	}
	c, err := e.newCall(in)
	if err == nil {
		err = e.check(c, in, request)
	}
	if err == nil {
		h, ok := e.handler.(*handler[Request, Reply])
		if !ok {
			h = e.narrow.(*handler[Request, Reply])
		}
		reply, err = h.asValue(ctx, c, request)
		err = e.placeConflict(err, request)
	}
	return reply, e.auditRefusal(ctx, c, err)
}

func (e *Endpoint) callOf(in Input) *Call {
	c := &Call{Descriptor: &e.Descriptor, Caller: in.Caller, RequestID: in.RequestID, Rules: e.pipeline.Rules(), stale: in.Stale}
	if in.Caller.IsAdmin() && c.Rules != nil {
		c.Rules = c.Rules.ForAdministrator()
	}
	return c
}

// newCall also refuses a caller whose credential may have been revoked by a
// write that the store lacks, and an owner who writes too often.
func (e *Endpoint) newCall(in Input) (*Call, error) {
	c := e.callOf(in)
	if e.Write {
		if err := e.pipeline.owners.take(c); err != nil {
			return c, err
		}
	}
	return c, c.RequireCurrent(in.Caller.Tags...)
}

// auditRefusal does nothing for a nil error. It returns the error to answer with.
func (e *Endpoint) auditRefusal(ctx context.Context, c *Call, err error) error {
	if err == nil {
		return nil
	}
	// Without SQL the caller's grants could not be read, and one might change the answer.
	if backend.SourceOf(ctx) == backend.SourceElsewhere && !c.Caller.IsAdmin() {
		return backend.ErrElsewhere
	}
	if !e.Write && errors.Is(err, accountserver.CodeForbidden) {
		// Its audit entry is a write too.
		err = cmp.Or(e.pipeline.owners.take(c), err)
	}
	e.pipeline.recordRefusal(ctx, c, err)
	return err
}

// Endpoints returns one endpoint for each declared call. It fails if a call has
// no handler or no access rule.
func (p *Pipeline) Endpoints() ([]*Endpoint, error) {
	all, err := p.RegisteredEndpoints()
	for _, d := range api.AllCalls() {
		if p.endpoints[d.Path] == nil {
			err = errors.Join(err, fmt.Errorf("the call %s has no handler", d.Path))
		}
	}
	return all, err
}

// RegisteredEndpoints is Endpoints for a server that offers only the calls
// which were given a handler.
func (p *Pipeline) RegisteredEndpoints() (all []*Endpoint, err error) {
	for path, e := range p.endpoints {
		if e.fault != nil {
			err = errors.Join(err, fmt.Errorf("the call %s %w", path, e.fault))
		} else {
			all = append(all, e)
		}
	}
	return all, err
}
