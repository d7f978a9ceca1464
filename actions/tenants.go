package actions

import (
	"context"
	"slices"

	"accountserver/backend"
)

// TenantStarts is when each of a reader's tenants was made. Audit entries and events
// outlast their tenant, and are not for a later one of the same name to read.
type TenantStarts map[string]backend.Time

// TenantStartsOf takes tenants as Call.Tenants gives them. Who reads everywhere reads all.
func TenantStartsOf(ctx context.Context, tables backend.Tables, tenants []string) (TenantStarts, error) {
	if len(tenants) == 0 {
		return nil, nil
	}
	rows, err := tables.TenantRows().List(ctx, backend.TenantFilter{Names: tenants}, backend.Span{})
	starts := TenantStarts{}
	for _, tenant := range rows {
		starts[tenant.Name] = tenant.CreatedAt
	}
	return starts, err
}

// Covers reports whether a record of that time is the present tenant's.
func (t TenantStarts) Covers(tenant string, recorded backend.Time) bool { return recorded >= t[tenant] }

// OwnTenant is where to file a record that concerns no known account. It is the
// caller's tenant, unless its permission reaches further: the request may then
// name what that tenant's readers must not see.
func (c *Call) OwnTenant() string {
	own := c.Caller.Tenant
	reach := c.Caller.Tenants(c.Descriptor.Access.Permission)
	if reach == nil || slices.ContainsFunc(reach, func(tenant string) bool { return tenant != own }) {
		return ""
	}
	return own
}
