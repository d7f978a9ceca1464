package api

import (
	"time"

	"accountserver"
)

// Project is a scope for an application's permissions.
type Project struct {
	ID          string    `json:"id" jsonschema:"Never changes, and is never given to another."`
	Slug        string    `json:"slug" jsonschema:"Unique across all tenants. Never changes."`
	Tenant      string    `json:"tenant" jsonschema:"The tenant that it belongs to, if any."`
	Name        string    `json:"name" jsonschema:"The name to show."`
	Description string    `json:"description" jsonschema:"Free text."`
	CreatedAt   time.Time `json:"created_at" jsonschema:"When it was made."`
}

// ProjectRequest names a project.
type ProjectRequest struct {
	Project string `json:"project" jsonschema:"The project's slug."`
}

// ProjectReply holds a project as it now is.
type ProjectReply struct {
	Project Project `json:"project" jsonschema:"The project."`
}

// ProjectCreate makes a project.
var ProjectCreate = declare[ProjectCreateRequest, ProjectReply](Descriptor{
	Path:    "project/create",
	Summary: "Create a project.",
	Access:  accessWriters,
	Write:   true,
})

// ProjectCreateRequest describes a new project.
type ProjectCreateRequest struct {
	Slug        string `json:"slug" jsonschema:"Unique across all tenants: a-z, 0-9 and . _ -"`
	Tenant      string `json:"tenant,omitzero" jsonschema:"Its tenant, for good. For a caller that is bound to one tenant, that one by default."`
	Name        string `json:"name,omitzero" jsonschema:"The name to show."`
	Description string `json:"description,omitzero" jsonschema:"Free text."`
}

// ProjectGet reads a project.
var ProjectGet = declare[ProjectRequest, ProjectReply](Descriptor{
	Path:    "project/get",
	Summary: "Get a project.",
	Access:  accessReaders,
})

// ProjectList lists projects.
var ProjectList = declare[AccessListRequest, ProjectListReply](Descriptor{
	Path:    "project/list",
	Summary: "List projects, by slug.",
	Access:  accessReaders,
})

// ProjectListReply is a page of projects.
type ProjectListReply struct {
	Projects []Project `json:"projects" jsonschema:"The projects."`
	More
}

// ProjectUpdate changes a project.
var ProjectUpdate = declare[ProjectUpdateRequest, ProjectReply](Descriptor{
	Path:    "project/update",
	Summary: "Change the given fields of a project.",
	Access:  accessWriters,
	Write:   true,
})

// ProjectUpdateRequest leaves alone every field that is nil.
type ProjectUpdateRequest struct {
	Project     string  `json:"project" jsonschema:"The project's slug."`
	Name        *string `json:"name,omitzero" jsonschema:"The name to show."`
	Description *string `json:"description,omitzero" jsonschema:"Free text."`
}

// ProjectDelete removes a project.
var ProjectDelete = declare[ProjectRequest, Empty](Descriptor{
	Path:    "project/delete",
	Summary: "Delete a project, with the roles and grants within it. It must own no repository.",
	Access:  accessWriters,
	Write:   true,
	Deletes: true,
})

// ProjectSetRole gives a role.
var ProjectSetRole = declare[ProjectSetRoleRequest, Empty](Descriptor{
	Path:    "project/set_role",
	Summary: "Give a subject a role in a project, in place of any that it has.",
	Access:  accessWriters,
	Write:   true,
})

// ProjectSetRoleRequest names a project, a subject and its role.
type ProjectSetRoleRequest struct {
	Project string `json:"project" jsonschema:"The project's slug."`
	AccessSubject
	Role accountserver.ProjectRole `json:"role" jsonschema:"The role."`
}

// ProjectRemoveRole takes a role away.
var ProjectRemoveRole = declare[ProjectRemoveRoleRequest, Empty](Descriptor{
	Path:    "project/remove_role",
	Summary: "Take away a subject's role in a project.",
	Access:  accessWriters,
	Write:   true,
})

// ProjectRemoveRoleRequest names a project and a subject.
type ProjectRemoveRoleRequest struct {
	Project string `json:"project" jsonschema:"The project's slug."`
	AccessSubject
}

// ProjectListRoles lists who has a role.
var ProjectListRoles = declare[ProjectListRolesRequest, ProjectListRolesReply](Descriptor{
	Path:    "project/list_roles",
	Summary: "List the roles in a project.",
	Access:  accessReaders,
})

// ProjectListRolesRequest names a project.
type ProjectListRolesRequest struct {
	Project string `json:"project" jsonschema:"The project's slug."`
	Page
}

// ProjectListRolesReply is a page of roles.
type ProjectListRolesReply struct {
	Roles []ProjectMember `json:"roles" jsonschema:"The subjects, each with its role."`
	More
}

// ProjectMember is a subject with its role.
type ProjectMember struct {
	AccessSubject
	Role accountserver.ProjectRole `json:"role" jsonschema:"The role."`
}
