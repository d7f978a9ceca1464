package access

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func viewPrincipal(p backend.Principal) api.Principal {
	return api.Principal{ID: p.ID, Name: p.Name, Tenant: p.Tenant, Description: p.Description, Disabled: p.Disabled, CreatedAt: p.CreatedAt.Std()}
}

func aboutPrincipal(p *backend.Principal) actions.Subject {
	return about("principal:"+p.Name, p.Tenant, nil)
}

func reachPrincipal(ctx context.Context, c *actions.Call, tables backend.Tables, name string) (*backend.Principal, error) {
	principal, err := findPrincipal(ctx, tables, name)
	return principal, hide(c, "principal", err, func() bool { return reaches(c, principal.Tenant) })
}

// editPrincipal finds a principal to change. The caller must hold every right that
// the principal has.
func editPrincipal(ctx context.Context, tx *actions.Tx, name string) (*backend.Principal, error) {
	principal, err := reachPrincipal(ctx, tx.Call, tx, name)
	if err != nil {
		return nil, err
	}
	return principal, mustHoldAllOfPrincipal(ctx, tx, principal)
}

func createPrincipal(ctx context.Context, tx *actions.Tx, request *api.PrincipalCreateRequest) (reply api.PrincipalReply, err error) {
	principal := backend.Principal{
		ID: backend.NewID(), Name: tx.At("name").Take(validators.Label(request.Name)),
		Description: description(tx.Call, request.Description), CreatedAt: backend.TimeOf(tx.Now),
	}
	if principal.Tenant, err = TenantOfNew(ctx, tx, request.Tenant); err != nil {
		return reply, err
	}
	if principal.Name == hostPrincipal {
		return reply, accountserver.CodeConflict.Errorf("the principal name %s is kept for the host's key", hostPrincipal)
	}
	reply.Principal = viewPrincipal(principal)
	record(tx, aboutPrincipal(&principal), nil, &reply.Principal)
	return reply, insertNamed(ctx, tx.Principals(), &principal, "principal name "+principal.Name)
}

func getPrincipal(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.PrincipalRequest) (reply api.PrincipalReply, err error) {
	principal, err := reachPrincipal(ctx, c, tables, request.Principal)
	if err != nil {
		return reply, err
	}
	return api.PrincipalReply{Principal: viewPrincipal(*principal)}, nil
}

func listPrincipals(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.AccessListRequest) (reply api.PrincipalListReply, err error) {
	page := c.Page(request.Page)
	found, err := tables.Principals().List(ctx, backend.PrincipalFilter{Tenants: c.Tenants(request.Tenant), After: page.After}, page.Span())
	reply.Principals, reply.More = actions.Paginate(page, found, func(p backend.Principal) string { return p.Name }, viewPrincipal)
	return reply, err
}

func updatePrincipal(ctx context.Context, tx *actions.Tx, request *api.PrincipalUpdateRequest) (reply api.PrincipalReply, err error) {
	principal, err := editPrincipal(ctx, tx, request.Principal)
	if err != nil {
		return reply, err
	}
	before := viewPrincipal(*principal)
	redescribe(tx.Call, &principal.Description, request.Description)
	set(&principal.Disabled, request.Disabled)
	reply.Principal = viewPrincipal(*principal)
	record(tx, aboutPrincipal(principal), &before, &reply.Principal)
	return reply, tx.Principals().Update(ctx, principal)
}

func deletePrincipal(ctx context.Context, tx *actions.Tx, request *api.PrincipalRequest) (reply api.Empty, err error) {
	principal, err := editPrincipal(ctx, tx, request.Principal)
	if err != nil {
		return reply, err
	}
	if err := forgetSubject(ctx, tx, principal.ID); err != nil {
		return reply, err
	}
	record(tx, aboutPrincipal(principal), new(viewPrincipal(*principal)), nil)
	return reply, deleteAll(ctx,
		rows(tx.Bindings(), backend.BindingFilter{PrincipalID: &principal.ID}),
		rows(tx.Principals(), backend.PrincipalFilter{ID: &principal.ID}))
}
