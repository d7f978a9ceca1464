package access

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func viewTenant(t backend.Tenant) api.Tenant {
	return api.Tenant{Name: t.Name, Description: t.Description, CreatedAt: t.CreatedAt.Std()}
}

func aboutTenant(name string) actions.Subject { return about("tenant:"+name, name, nil) }

// checkTenant returns invalid, naming field, unless the tenant is "" or exists.
// It leaves no fault on the call, so that one item of a batch can fail alone.
func checkTenant(ctx context.Context, tables backend.Tables, field, name string) error {
	if name == "" {
		return nil
	}
	_, err := tables.TenantRows().Get(ctx, backend.TenantFilter{Name: &name})
	if errors.Is(err, backend.ErrNotFound) {
		const fault = "is not a tenant: make it with tenant/create"
		return &accountserver.Error{Code: accountserver.CodeInvalid, Message: field + " " + fault, Fields: map[string][]string{field: {fault}}}
	}
	return err
}

// EnsureTenant makes the tenant of this canonical name, unless it is "" or exists.
// It checks no permission.
func EnsureTenant(ctx context.Context, tx *actions.Tx, name string) error {
	if err := checkTenant(ctx, tx, "tenant", name); !errors.Is(err, accountserver.CodeInvalid) {
		return err
	}
	tenant := backend.Tenant{Name: name, CreatedAt: backend.TimeOf(tx.Now)}
	tx.Raise("tenant.create", aboutTenant(name))
	return tx.TenantRows().Insert(ctx, &tenant)
}

func reachTenant(ctx context.Context, c *actions.Call, tables backend.Tables, name string) (*backend.Tenant, error) {
	tenant, err := tables.TenantRows().Get(ctx, backend.TenantFilter{Name: new(validators.Fold(name))})
	return tenant, hide(c, "tenant", err, func() bool { return reaches(c, tenant.Name) })
}

func createTenant(ctx context.Context, tx *actions.Tx, request *api.TenantCreateRequest) (reply api.TenantReply, err error) {
	tenant := backend.Tenant{
		Name: tx.At("name").Take(validators.Label(request.Name)), Description: description(tx.Call, request.Description),
		CreatedAt: backend.TimeOf(tx.Now),
	}
	if err := tx.Err(); err != nil {
		return reply, err
	}
	reply.Tenant = viewTenant(tenant)
	record(tx, aboutTenant(tenant.Name), nil, &reply.Tenant)
	return reply, insertNamed(ctx, tx.TenantRows(), &tenant, "tenant name "+tenant.Name)
}

func getTenant(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.TenantRequest) (reply api.TenantReply, err error) {
	tenant, err := reachTenant(ctx, c, tables, request.Tenant)
	if err != nil {
		return reply, err
	}
	return api.TenantReply{Tenant: viewTenant(*tenant)}, nil
}

func listTenants(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.AccessListRequest) (reply api.TenantListReply, err error) {
	page := c.Page(request.Page)
	found, err := tables.TenantRows().List(ctx, backend.TenantFilter{Names: c.Tenants(request.Tenant), After: page.After}, page.Span())
	reply.Tenants, reply.More = actions.Paginate(page, found, func(t backend.Tenant) string { return t.Name }, viewTenant)
	return reply, err
}

func updateTenant(ctx context.Context, tx *actions.Tx, request *api.TenantUpdateRequest) (reply api.TenantReply, err error) {
	tenant, err := reachTenant(ctx, tx.Call, tx, request.Tenant)
	if err != nil {
		return reply, err
	}
	before := viewTenant(*tenant)
	redescribe(tx.Call, &tenant.Description, request.Description)
	reply.Tenant = viewTenant(*tenant)
	record(tx, aboutTenant(tenant.Name), &before, &reply.Tenant)
	return reply, tx.TenantRows().Update(ctx, tenant)
}

func (s *Service) deleteTenant(ctx context.Context, tx *actions.Tx, request *api.TenantRequest) (reply api.Empty, err error) {
	tenant, err := reachTenant(ctx, tx.Call, tx, request.Tenant)
	if err != nil {
		return reply, err
	}
	within := []string{tenant.Name}
	users, usersErr := tx.Accounts().Search(ctx, backend.AccountQuery{Tenants: within, Limit: 1})
	groups, groupsErr := tx.Groups().Count(ctx, backend.GroupFilter{Tenants: within})
	principals, principalsErr := tx.Principals().Count(ctx, backend.PrincipalFilter{Tenants: within})
	projects, projectsErr := tx.Projects().Count(ctx, backend.ProjectFilter{Tenants: within})
	if err := errors.Join(usersErr, groupsErr, principalsErr, projectsErr); err != nil {
		return reply, err
	}
	if len(users) > 0 || groups+principals+projects > 0 {
		return reply, accountserver.CodeConflict.Errorf("the tenant still has users, groups, principals or projects")
	}
	if err := mustHoldGrants(ctx, tx, "tenant", backend.GrantFilter{Tenant: &tenant.Name}); err != nil {
		return reply, err
	}
	if err := s.tenantDeleteGuards.run(ctx, tx, tenant); err != nil {
		return reply, err
	}
	record(tx, aboutTenant(tenant.Name), new(viewTenant(*tenant)), nil)
	return reply, deleteAll(ctx,
		rows(tx.Grants(), backend.GrantFilter{Tenant: &tenant.Name}),
		rows(tx.ManagedObjects(), backend.ManagedObjectFilter{Keeper: new(tenantKeeper(tenant.Name))}),
		rows(tx.TenantRows(), backend.TenantFilter{Name: &tenant.Name}))
}
