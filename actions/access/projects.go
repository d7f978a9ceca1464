package access

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func viewProject(p backend.Project) api.Project {
	return api.Project{ID: p.ID, Slug: p.Slug, Tenant: p.Tenant, Name: p.Name, Description: p.Description, CreatedAt: p.CreatedAt.Std()}
}

func aboutProject(p *backend.Project, member *backend.Account) actions.Subject {
	return about("project:"+p.Slug, p.Tenant, member)
}

func reachProject(ctx context.Context, c *actions.Call, tables backend.Tables, slug string) (*backend.Project, error) {
	project, err := FindProject(ctx, tables, slug)
	return project, hide(c, "project", err, func() bool { return scopeOf(project).reachedBy(c) })
}

func createProject(ctx context.Context, tx *actions.Tx, request *api.ProjectCreateRequest) (reply api.ProjectReply, err error) {
	project := backend.Project{
		ID: backend.NewID(), Slug: tx.At("slug").Take(validators.Label(request.Slug)), Name: tx.At("name").Take(validators.Text(request.Name, maxNameChars)),
		Description: description(tx.Call, request.Description), CreatedAt: backend.TimeOf(tx.Now),
	}
	if project.Tenant, err = TenantOfNew(ctx, tx, request.Tenant); err != nil {
		return reply, err
	}
	reply.Project = viewProject(project)
	record(tx, aboutProject(&project, nil), nil, &reply.Project)
	return reply, insertNamed(ctx, tx.Projects(), &project, "slug "+project.Slug)
}

func getProject(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.ProjectRequest) (reply api.ProjectReply, err error) {
	project, err := reachProject(ctx, c, tables, request.Project)
	if err != nil {
		return reply, err
	}
	return api.ProjectReply{Project: viewProject(*project)}, nil
}

// listProjects merges the projects of the caller's tenants with the single
// projects that it may read elsewhere.
func listProjects(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.AccessListRequest) (reply api.ProjectListReply, err error) {
	page := c.Page(request.Page)
	found, err := tables.Projects().List(ctx, backend.ProjectFilter{Tenants: c.Tenants(request.Tenant), After: page.After}, page.Span())
	if err != nil {
		return reply, err
	}
	var ids []string
	for _, permission := range []accountserver.Permission{mayRead, accountserver.PermissionAdmin} {
		for scope := range c.Caller.Rights[permission] {
			if scope.Project != "" && !reaches(c, scope.Tenant) && (request.Tenant == "" || validators.Fold(request.Tenant) == scope.Tenant) {
				ids = append(ids, scope.Project)
			}
		}
	}
	for batch := range slices.Chunk(ids, backend.IDsPerQuery) {
		more, err := tables.Projects().List(ctx, backend.ProjectFilter{IDs: batch, After: page.After}, page.Span())
		if err != nil {
			return reply, err
		}
		found = append(found, more...)
	}
	slices.SortFunc(found, func(a, b backend.Project) int { return strings.Compare(a.Slug, b.Slug) })
	reply.Projects, reply.More = actions.Paginate(page, slices.Compact(found), func(p backend.Project) string { return p.Slug }, viewProject)
	return reply, nil
}

func updateProject(ctx context.Context, tx *actions.Tx, request *api.ProjectUpdateRequest) (reply api.ProjectReply, err error) {
	project, err := reachProject(ctx, tx.Call, tx, request.Project)
	if err != nil {
		return reply, err
	}
	before := viewProject(*project)
	redescribe(tx.Call, &project.Description, request.Description)
	if request.Name != nil {
		project.Name = tx.At("name").Take(validators.Text(*request.Name, maxNameChars))
	}
	reply.Project = viewProject(*project)
	record(tx, aboutProject(project, nil), &before, &reply.Project)
	return reply, tx.Projects().Update(ctx, project)
}

func (s *Service) deleteProject(ctx context.Context, tx *actions.Tx, request *api.ProjectRequest) (reply api.Empty, err error) {
	project, err := reachProject(ctx, tx.Call, tx, request.Project)
	if err != nil {
		return reply, err
	}
	if err := mustHoldGrants(ctx, tx, "project", backend.GrantFilter{ProjectID: &project.ID}); err != nil {
		return reply, err
	}
	roles, err := tx.ProjectRoles().List(ctx, backend.ProjectRoleFilter{ProjectID: &project.ID}, backend.Span{})
	for _, role := range roles {
		err = cmp.Or(err, coverRole(tx.Call, role.Role, project))
	}
	if err != nil {
		return reply, err
	}
	if err := s.projectDeleteGuards.run(ctx, tx, project); err != nil {
		return reply, err
	}
	if err := s.projectDeleteReactions.run(ctx, tx, project); err != nil {
		return reply, err
	}
	record(tx, aboutProject(project, nil), new(viewProject(*project)), nil)
	return reply, deleteAll(ctx,
		rows(tx.Grants(), backend.GrantFilter{ProjectID: &project.ID}),
		rows(tx.ProjectRoles(), backend.ProjectRoleFilter{ProjectID: &project.ID}),
		rows(tx.Projects(), backend.ProjectFilter{IDs: []string{project.ID}}))
}

func viewRole(r backend.ProjectRole) api.ProjectMember {
	return api.ProjectMember{AccessSubject: viewSubject(r.SubjectKind, r.SubjectName), Role: r.Role}
}

// coverRole refuses a caller who lacks something that the role gives.
func coverRole(c *actions.Call, role accountserver.ProjectRole, project *backend.Project) error {
	for _, permission := range role.Permissions() {
		if !c.Caller.CanIn(permission, scopeOf(project).Scope) {
			return actions.Lacks(permission)
		}
	}
	return nil
}

func setRole(ctx context.Context, tx *actions.Tx, request *api.ProjectSetRoleRequest) (reply api.Empty, err error) {
	if request.Role.Permissions() == nil {
		tx.At("role").Fault("must be one of %s", strings.Join(request.Role.Values(), ", "))
	}
	project, err := reachProject(ctx, tx.Call, tx, request.Project)
	if err != nil {
		return reply, err
	}
	holder, err := reachSubject(ctx, tx.Call, tx, request.AccessSubject, anySubject, scopeOf(project))
	if err != nil {
		return reply, err
	}
	if !holder.mayHoldIn(project.Tenant) {
		tx.At(string(holder.kind)).Fault("belongs to another tenant than the project")
	}
	var before *api.ProjectMember
	old, err := tx.ProjectRoles().Get(ctx, backend.ProjectRoleFilter{ProjectID: &project.ID, SubjectID: &holder.id})
	if err == nil {
		before, err = new(viewRole(*old)), coverRole(tx.Call, old.Role, project)
	}
	if err != nil && !errors.Is(err, backend.ErrNotFound) {
		return reply, err
	}
	if err := coverRole(tx.Call, request.Role, project); err != nil {
		return reply, err
	}
	role := backend.ProjectRole{
		ProjectID: project.ID, SubjectID: holder.id, SubjectKind: holder.kind, SubjectName: holder.name, Role: request.Role, Tenant: project.Tenant,
	}
	// The entry shows what changed, so a new role alone would not say whose it is.
	if before != nil {
		before.AccessSubject = api.AccessSubject{}
	}
	record(tx, aboutProject(project, holder.account), before, new(viewRole(role)))
	return reply, tx.ProjectRoles().Put(ctx, &role)
}

func removeRole(ctx context.Context, tx *actions.Tx, request *api.ProjectRemoveRoleRequest) (reply api.Empty, err error) {
	project, err := reachProject(ctx, tx.Call, tx, request.Project)
	if err != nil {
		return reply, err
	}
	holder, err := findSubject(ctx, tx.Call, tx, request.AccessSubject, anySubject)
	if err != nil {
		return reply, missing(tx.Call, "role", err)
	}
	filter := backend.ProjectRoleFilter{ProjectID: &project.ID, SubjectID: &holder.id}
	role, err := tx.ProjectRoles().Get(ctx, filter)
	if err != nil {
		return reply, missing(tx.Call, "role", err)
	}
	if err := coverRole(tx.Call, role.Role, project); err != nil {
		return reply, err
	}
	record(tx, aboutProject(project, holder.account), new(viewRole(*role)), nil)
	return reply, rows(tx.ProjectRoles(), filter)(ctx)
}

func listRoles(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.ProjectListRolesRequest) (reply api.ProjectListRolesReply, err error) {
	page := c.Page(request.Page)
	project, err := reachProject(ctx, c, tables, request.Project)
	if err != nil {
		return reply, err
	}
	found, err := tables.ProjectRoles().List(ctx, backend.ProjectRoleFilter{ProjectID: &project.ID, After: page.After}, page.Span())
	reply.Roles, reply.More = actions.Paginate(page, found, func(r backend.ProjectRole) string { return r.SubjectID }, viewRole)
	return reply, err
}
