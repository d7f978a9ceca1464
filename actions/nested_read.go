package actions

import (
	"context"

	"accountserver/api"
)

// NestRead makes another read within a read, for the same caller and with every
// check that it has when it is called alone.
func NestRead[Request, Reply any](ctx context.Context, p *Pipeline, outer *Call, call api.Call[Request, Reply], request *Request) (Reply, error) {
	return Serve(ctx, p, call, Input{Caller: outer.Caller, RequestID: outer.RequestID, Stale: outer.stale}, request)
}
