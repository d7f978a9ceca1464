package actions

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/strictjson"
	"accountserver/validators"
)

const maxCommentChars = 1000

// Input is a request whose caller is known.
type Input struct {
	Caller         *Caller
	Body           []byte
	RequestID      string
	IdempotencyKey string
	// HasTicket says that the caller was identified by the body's sso field.
	HasTicket bool
}

// Output is a reply. Its Body may be shared, and must not be changed.
type Output struct {
	Body []byte
	// Revision is set by a write.
	Revision string
	// Commit is set by a write that was carried out by this request.
	Commit *Commit
}

// Endpoint serves one declared call.
type Endpoint struct {
	api.Descriptor
	pipeline    *Pipeline
	targetField []int
	fault       error
	serve       func(ctx context.Context, c *Call, in Input) (Output, error)
}

// Serve answers a request. Public makes its error fit for the caller.
func (e *Endpoint) Serve(ctx context.Context, in Input) (Output, error) {
	c := &Call{Descriptor: &e.Descriptor, Caller: in.Caller, RequestID: in.RequestID, Rules: e.pipeline.Rules()}
	out, err := e.serve(ctx, c, in)
	if err != nil && backend.SourceOf(ctx) == backend.SourceElsewhere && !in.Caller.IsAdmin() {
		// The caller may hold a grant that this node cannot see.
		return out, backend.ErrElsewhere
	}
	if err != nil {
		e.pipeline.recordRefusal(ctx, c, err)
	}
	return out, err
}

func (p *Pipeline) register(d api.Descriptor) *Endpoint {
	e := &Endpoint{Descriptor: d, pipeline: p}
	if d.Target != "" {
		var found bool
		if e.targetField, found = strictjson.FieldIndex(d.Request, string(d.Target)); !found {
			e.fault = fmt.Errorf("has no field %s", d.Target)
		}
	}
	if d.Access.Permission == "" && (!d.Access.AnyCaller || d.Target != "") {
		e.fault = errors.New("has no access rule")
	}
	if p.endpoints[d.Path] != nil {
		e.fault = errors.New("has two handlers")
	}
	p.endpoints[d.Path] = e
	return e
}

// Ticket is the field of any request that may hold an SSO ticket.
type Ticket struct {
	SSO string `json:"sso,omitzero"`
}

// decode fills request and the call's options, and refuses a caller who could
// not make this call on anything, before any fault of the request is shown.
func decode[Request any](e *Endpoint, c *Call, in Input, request *Request) error {
	var ticket Ticket
	targets := []any{request, &ticket}
	if e.Write {
		targets = append(targets, &c.options)
	}
	faults, malformed := strictjson.Decode(in.Body, strictjson.Options{Loose: e.Loose}, targets...)
	c.malformed = faults
	if e.Target != "" {
		c.target = reflect.ValueOf(request).Elem().FieldByIndex(e.targetField).String()
	}
	if e.Target == api.TargetUser {
		c.target = validators.Fold(c.target)
		c.Username = c.target
	}
	if e.Write {
		c.checkOptions()
	}
	if err := c.admit(); err != nil {
		return err
	}
	if malformed != nil {
		return &accountserver.Error{Code: accountserver.CodeInvalid, Message: malformed.Error(), Fields: faults}
	}
	if ticket.SSO != "" && !in.HasTicket {
		addFault(&c.malformed, "sso", "cannot be sent with an Authorization header: a call has one caller")
	}
	if e.Target != "" && c.target == "" && c.malformed[string(e.Target)] == nil {
		addFault(&c.malformed, string(e.Target), "is required")
	}
	// A search or a plain write goes on to its validators, so that all faults come at once.
	if e.SpendsCredential || e.Target != "" && (!e.Write || c.target == "") {
		return c.Err()
	}
	return nil
}

func (c *Call) checkOptions() {
	var err error
	if c.options.Comment, err = validators.Text(c.options.Comment, maxCommentChars); err != nil {
		addFault(&c.malformed, "comment", err.Error())
	}
	if c.options.DryRun && c.Descriptor.SpendsCredential {
		addFault(&c.malformed, "dry_run", "is refused by a call that checks or spends a credential")
	}
}

// encode writes a reply. Text that another program stored may not be UTF-8, and
// must not make its user unreadable.
func encode[Reply any](reply Reply) ([]byte, error) {
	body, err := json.Marshal(reply, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	return append(body, '\n'), err
}
