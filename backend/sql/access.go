package sql

import "accountserver/backend"

var (
	tenantsLayout      = newLayout[backend.Tenant, backend.TenantFilter]("tenants").remembered()
	groupsLayout       = newLayout[backend.Group, backend.GroupFilter]("user_groups", "name").remembered()
	principalsLayout   = newLayout[backend.Principal, backend.PrincipalFilter]("principals", "name").remembered()
	projectsLayout     = newLayout[backend.Project, backend.ProjectFilter]("projects", "slug")
	membersLayout      = newLayout[backend.Member, backend.MemberFilter]("group_members", "username").remembered()
	apiKeysLayout      = newLayout[backend.APIKey, backend.APIKeyFilter]("api_keys").remembered()
	bindingsLayout     = newLayout[backend.Binding, backend.BindingFilter]("certificate_bindings").remembered()
	grantsLayout       = newLayout[backend.Grant, backend.GrantFilter]("grants").remembered()
	projectRolesLayout = newLayout[backend.ProjectRole, backend.ProjectRoleFilter]("project_roles").remembered()
)

func (t tables) TenantRows() backend.Table[backend.Tenant, backend.TenantFilter] {
	return tenantsLayout.on(t.q)
}

func (t tables) Groups() backend.Table[backend.Group, backend.GroupFilter] {
	return groupsLayout.on(t.q)
}

func (t tables) Principals() backend.Table[backend.Principal, backend.PrincipalFilter] {
	return principalsLayout.on(t.q)
}

func (t tables) Projects() backend.Table[backend.Project, backend.ProjectFilter] {
	return projectsLayout.on(t.q)
}

func (t tables) Members() backend.Table[backend.Member, backend.MemberFilter] {
	return membersLayout.on(t.q)
}

func (t tables) APIKeys() backend.Table[backend.APIKey, backend.APIKeyFilter] {
	return apiKeysLayout.on(t.q)
}

func (t tables) Bindings() backend.Table[backend.Binding, backend.BindingFilter] {
	return bindingsLayout.on(t.q)
}

func (t tables) Grants() backend.Table[backend.Grant, backend.GrantFilter] {
	return grantsLayout.on(t.q)
}

func (t tables) ProjectRoles() backend.Table[backend.ProjectRole, backend.ProjectRoleFilter] {
	return projectRolesLayout.on(t.q)
}
