package server

import (
	"context"
	"io"

	"accountserver/actions"
	"accountserver/api"
)

// InvokeParsed is Invoke for a request that a front end makes of an HTTP body in a format
// of its own. The body is read as that of InvokeJSON is, within the same limits, and only
// then does parse run. An error of parse refuses the call.
func InvokeParsed[Request, Reply any](
	ctx context.Context, s *Server, call api.Call[Request, Reply], from Origin, body io.Reader, size int64, parse func([]byte) (Request, error),
) (none Reply, err error) {
	s = s.Current()
	inv := &invocation{Origin: from, route: s.routes[call.Path], body: requestBody{unread: body, size: size}}
	if inv.route == nil {
		return none, errNotOffered(call.Path)
	}
	parsed := &parsedRequest[Request, Reply]{typedRequest: typedRequest[Request, Reply]{pipeline: s.Pipeline, call: call}, body: &inv.body, parse: parse}
	inv.typed = parsed
	if _, refusal := s.invoke(ctx, inv); refusal != nil {
		return none, refusal
	}
	return parsed.reply, nil
}

// parsedRequest is a typedRequest that is made of a body, once that has been read.
type parsedRequest[Request, Reply any] struct {
	typedRequest[Request, Reply]
	body  *requestBody
	parse func([]byte) (Request, error)
}

func (p *parsedRequest[Request, Reply]) fill() (err error) {
	if p.body.err != nil {
		return p.body.err
	}
	p.request, err = p.parse(p.body.data)
	return err
}

func (p *parsedRequest[Request, Reply]) serve(ctx context.Context, in actions.Input) error {
	if err := p.fill(); err != nil {
		return err
	}
	return p.typedRequest.serve(ctx, in)
}

func (p *parsedRequest[Request, Reply]) encode(options api.Options) ([]byte, error) {
	if err := p.fill(); err != nil {
		return nil, err
	}
	return p.typedRequest.encode(options)
}
