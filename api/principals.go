package api

import "time"

// Principal is a caller that is a program.
type Principal struct {
	ID          string    `json:"id" jsonschema:"Never changes, and is never given to another."`
	Name        string    `json:"name" jsonschema:"Unique across all tenants: a-z, 0-9 and . _ -"`
	Tenant      string    `json:"tenant" jsonschema:"The tenant that it belongs to, if any."`
	Description string    `json:"description" jsonschema:"Free text."`
	Disabled    bool      `json:"disabled" jsonschema:"None of a disabled principal's keys and certificates works."`
	CreatedAt   time.Time `json:"created_at" jsonschema:"When it was made."`
}

// PrincipalRequest names a principal.
type PrincipalRequest struct {
	Principal string `json:"principal" jsonschema:"The principal's name."`
}

// PrincipalReply holds a principal as it now is.
type PrincipalReply struct {
	Principal Principal `json:"principal" jsonschema:"The principal."`
}

// PrincipalCreate makes a principal.
var PrincipalCreate = declare[PrincipalCreateRequest, PrincipalReply](Descriptor{
	Path:    "principal/create",
	Summary: "Create a service principal, which holds nothing yet.",
	Access:  accessWriters,
	Write:   true,
})

// PrincipalCreateRequest describes a new principal.
type PrincipalCreateRequest struct {
	Name        string `json:"name" jsonschema:"Unique across all tenants: a-z, 0-9 and . _ -"`
	Tenant      string `json:"tenant,omitzero" jsonschema:"Its tenant, for good. For a caller that is bound to one tenant, that one by default."`
	Description string `json:"description,omitzero" jsonschema:"Free text."`
}

// PrincipalGet reads a principal.
var PrincipalGet = declare[PrincipalRequest, PrincipalReply](Descriptor{
	Path:    "principal/get",
	Summary: "Get a principal.",
	Access:  accessReaders,
})

// PrincipalList lists principals.
var PrincipalList = declare[AccessListRequest, PrincipalListReply](Descriptor{
	Path:    "principal/list",
	Summary: "List principals, by name.",
	Access:  accessReaders,
})

// PrincipalListReply is a page of principals.
type PrincipalListReply struct {
	Principals []Principal `json:"principals" jsonschema:"The principals."`
	More
}

// PrincipalUpdate changes a principal.
var PrincipalUpdate = declare[PrincipalUpdateRequest, PrincipalReply](Descriptor{
	Path:    "principal/update",
	Summary: "Change the given fields of a principal.",
	Access:  accessWriters,
	Write:   true,
})

// PrincipalUpdateRequest leaves alone every field that is nil.
type PrincipalUpdateRequest struct {
	Principal   string  `json:"principal" jsonschema:"The principal's name."`
	Description *string `json:"description,omitzero" jsonschema:"Free text."`
	Disabled    *bool   `json:"disabled,omitzero" jsonschema:"Whether it is disabled."`
}

// PrincipalDelete removes a principal.
var PrincipalDelete = declare[PrincipalRequest, Empty](Descriptor{
	Path:    "principal/delete",
	Summary: "Delete a principal, with its keys, bindings, grants and roles.",
	Access:  accessWriters,
	Write:   true,
	Deletes: true,
})

// Binding makes the holder of a client certificate a principal.
type Binding struct {
	Fingerprint string    `json:"fingerprint" jsonschema:"The SHA-256 of the certificate's DER, in lower-case hex."`
	Principal   string    `json:"principal" jsonschema:"The principal's name."`
	Description string    `json:"description" jsonschema:"Free text."`
	Disabled    bool      `json:"disabled" jsonschema:"Whether the certificate is refused."`
	CreatedAt   time.Time `json:"created_at" jsonschema:"When it was made."`
}

// BindingRequest names a binding.
type BindingRequest struct {
	Fingerprint string `json:"fingerprint" jsonschema:"The SHA-256 of the certificate's DER, in hex, with or without colons."`
}

// BindingReply holds a binding as it now is.
type BindingReply struct {
	Binding Binding `json:"binding" jsonschema:"The binding."`
}

// BindingCreate makes a binding.
var BindingCreate = declare[BindingCreateRequest, BindingReply](Descriptor{
	Path:    "binding/create",
	Summary: "Bind a client certificate to a principal. The caller must hold all that the principal holds.",
	Access:  accessWriters,
	Write:   true,
})

// BindingCreateRequest describes a new binding.
type BindingCreateRequest struct {
	Fingerprint string `json:"fingerprint" jsonschema:"The SHA-256 of the certificate's DER, in hex, with or without colons."`
	Principal   string `json:"principal" jsonschema:"The principal's name."`
	Description string `json:"description,omitzero" jsonschema:"Free text."`
}

// BindingGet reads a binding.
var BindingGet = declare[BindingRequest, BindingReply](Descriptor{
	Path:    "binding/get",
	Summary: "Get a binding.",
	Access:  accessReaders,
})

// BindingList lists bindings.
var BindingList = declare[BindingListRequest, BindingListReply](Descriptor{
	Path:    "binding/list",
	Summary: "List the bindings of client certificates, by fingerprint.",
	Access:  accessReaders,
})

// BindingListReply is a page of bindings.
type BindingListReply struct {
	Bindings []Binding `json:"bindings" jsonschema:"The bindings."`
	More
}

// BindingUpdate changes a binding.
var BindingUpdate = declare[BindingUpdateRequest, BindingReply](Descriptor{
	Path:    "binding/update",
	Summary: "Change the given fields of a binding.",
	Access:  accessWriters,
	Write:   true,
})

// BindingUpdateRequest leaves alone every field that is nil.
type BindingUpdateRequest struct {
	Fingerprint string  `json:"fingerprint" jsonschema:"The SHA-256 of the certificate's DER, in hex, with or without colons."`
	Description *string `json:"description,omitzero" jsonschema:"Free text."`
	Disabled    *bool   `json:"disabled,omitzero" jsonschema:"Whether the certificate is refused."`
}

// BindingDelete removes a binding.
var BindingDelete = declare[BindingRequest, Empty](Descriptor{
	Path:    "binding/delete",
	Summary: "Delete a binding.",
	Access:  accessWriters,
	Write:   true,
	Deletes: true,
})

// BindingListRequest holds the filters of BindingList.
type BindingListRequest struct {
	Principal string `json:"principal,omitzero" jsonschema:"The principal's name."`
	Page
}
