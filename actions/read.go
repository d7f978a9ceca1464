package actions

import (
	"cmp"
	"context"
	"reflect"

	"accountserver/api"
	"accountserver/backend"
)

// HandleRead registers the function behind a call that changes nothing.
func HandleRead[Request, Reply any](p *Pipeline, call api.Call[Request, Reply], read func(context.Context, *Call, *Request) (Reply, error)) {
	h := &handler[Request, Reply]{}
	// Whatever lists in pages may go through many rows to fill one.
	_, paged := reflect.TypeFor[Request]().FieldByName("Cursor")
	h.asValue = func(ctx context.Context, c *Call, request *Request) (none Reply, err error) {
		if err := p.readTarget(ctx, c); err != nil {
			return none, err
		}
		reply, err := read(backend.WithScan(ctx, paged), c, request)
		if err = cmp.Or(c.Err(), err); err != nil {
			return none, err
		}
		return reply, nil
	}
	h.asJSON = func(ctx context.Context, c *Call, request *Request) (out Output, err error) {
		reply, err := h.asValue(ctx, c, request)
		if err == nil {
			out.Body, err = encode(reply)
		}
		return out, err
	}
	p.register(call.Descriptor, false, h)
}

// HandleUserRead registers user/get. withParts answers a request that asks for more than
// the user. The reply to any other is cached as it is sent.
func HandleUserRead(p *Pipeline, withParts func(context.Context, *Call, *api.UserGetRequest) (api.UserGetReply, error)) {
	HandleRead(p, api.UserGetWith, withParts)
	e := p.endpoints[api.UserGetWith.Path]
	whole := e.handler.(*handler[api.UserGetRequest, api.UserGetReply])
	encodeWhole := whole.asJSON
	whole.asJSON = func(ctx context.Context, c *Call, request *api.UserGetRequest) (out Output, err error) {
		if len(request.With) > 0 {
			return encodeWhole(ctx, c, request)
		}
		found, err := p.snapshot(ctx, snapshotKey{c.targetKey(), asReply})
		if err = c.judgeTarget(ctx, p.Read(), found.user, err); err == nil {
			out.Body = found.reply
		}
		return out, err
	}
	e.narrow = &handler[api.UserRequest, api.UserReply]{
		asValue: func(ctx context.Context, c *Call, _ *api.UserRequest) (reply api.UserReply, err error) {
			if err = p.readTarget(ctx, c); err == nil {
				reply.User = ViewUser(c.Account)
			}
			return reply, err
		},
	}
}

// readTarget finds the call's target, if it has one, and authorises the caller against it.
func (p *Pipeline) readTarget(ctx context.Context, c *Call) error {
	if c.Descriptor.Target == "" {
		return nil
	}
	account, err := p.cachedAccount(ctx, c.targetKey())
	return c.authorise(ctx, p.Read(), account, err)
}
