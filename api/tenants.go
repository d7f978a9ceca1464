package api

import (
	"time"

	"accountserver"
)

// Tenant is an organisation that shares the server with others.
type Tenant struct {
	Name        string    `json:"name" jsonschema:"Never changes."`
	Description string    `json:"description" jsonschema:"Free text."`
	CreatedAt   time.Time `json:"created_at" jsonschema:"When it was made."`
}

// TenantRequest names a tenant.
type TenantRequest struct {
	Tenant string `json:"tenant" jsonschema:"The tenant's name."`
}

// TenantReply holds a tenant as it now is.
type TenantReply struct {
	Tenant Tenant `json:"tenant" jsonschema:"The tenant."`
}

// TenantCreate makes a tenant.
var TenantCreate = declare[TenantCreateRequest, TenantReply](Descriptor{
	Path:    "tenant/create",
	Summary: "Create a tenant.",
	Access:  Access{Permission: accountserver.PermissionAccessWrite},
	Write:   true,
})

// TenantCreateRequest describes a new tenant.
type TenantCreateRequest struct {
	Name        string `json:"name" jsonschema:"Unique: a-z, 0-9 and . _ -"`
	Description string `json:"description,omitzero" jsonschema:"Free text."`
}

// TenantGet reads a tenant.
var TenantGet = declare[TenantRequest, TenantReply](Descriptor{
	Path:    "tenant/get",
	Summary: "Get a tenant.",
	Access:  accessReaders,
})

// TenantList lists tenants.
var TenantList = declare[AccessListRequest, TenantListReply](Descriptor{
	Path:    "tenant/list",
	Summary: "List tenants, by name.",
	Access:  accessReaders,
})

// TenantListReply is a page of tenants.
type TenantListReply struct {
	Tenants []Tenant `json:"tenants" jsonschema:"The tenants."`
	More
}

// TenantUpdate changes a tenant.
var TenantUpdate = declare[TenantUpdateRequest, TenantReply](Descriptor{
	Path:    "tenant/update",
	Summary: "Change the given fields of a tenant.",
	Access:  accessWriters,
	Write:   true,
})

// TenantUpdateRequest leaves alone every field that is nil.
type TenantUpdateRequest struct {
	Tenant      string  `json:"tenant" jsonschema:"The tenant's name."`
	Description *string `json:"description,omitzero" jsonschema:"Free text."`
}

// TenantDelete removes a tenant.
var TenantDelete = declare[TenantRequest, Empty](Descriptor{
	Path:    "tenant/delete",
	Summary: "Delete a tenant that has no users, groups, principals or projects, and the grants within it.",
	Access:  Access{Permission: accountserver.PermissionAccessWrite},
	Write:   true,
	Deletes: true,
})
