package actions

import (
	"context"

	"accountserver/api"
)

// MayReadPart reports whether the caller of a read about a user could also make another
// read about that user.
func (c *Call) MayReadPart(access api.Access) bool {
	part := &Call{Descriptor: &api.Descriptor{Access: access}, Caller: c.Caller}
	tenant := ""
	if access.Scoped {
		tenant = c.Account.Tenant
	}
	return part.admit() == nil && (c.Caller.Can(access.Permission, tenant) || part.mayOwn() && c.Account.ID == c.Caller.UserID)
}

// ReadPart makes another read within a read, for the same caller and with every check
// that it has when it is called alone. Several may run at once.
func ReadPart[Request, Reply any](ctx context.Context, p *Pipeline, c *Call, call api.Call[Request, Reply], request Request) (Reply, error) {
	return Serve(ctx, p, call, Input{Caller: c.Caller, RequestID: c.RequestID, Stale: c.stale}, &request)
}
