package api

import "accountserver"

// The calls here are those of the SCIM front end. Each SCIM request is one of them, and
// so one transaction. A write changes users and groups only through their own calls.

var (
	scimUserReaders = Access{Permission: accountserver.PermissionUserRead, Scoped: true}
	scimUserWriters = Access{Permission: accountserver.PermissionUserWrite, Scoped: true}
)

// SCIMDescribe says what the discovery endpoints need to know.
var SCIMDescribe = declare[Empty, SCIMDescribeReply](Descriptor{
	Path: "scim/describe", Summary: "Say what SCIM is set up to do.", Access: Access{AnyCaller: true}, Internal: true,
})

// The calls on users.
var (
	SCIMGetUser = declare[SCIMGetRequest, SCIMResource](Descriptor{
		Path: "scim/get_user", Summary: "Get a user for SCIM.", Access: scimUserReaders, Internal: true,
	})
	SCIMListUsers = declare[SCIMListRequest, SCIMListReply](Descriptor{
		Path: "scim/list_users", Summary: "List users for SCIM.", Access: scimUserReaders, Internal: true,
	})
	SCIMCreateUser = declare[SCIMWriteRequest, SCIMResource](Descriptor{
		Path: "scim/create_user", Summary: "Create a user for SCIM.", Access: scimUserWriters, Write: true, Internal: true,
	})
	SCIMUpdateUser = declare[SCIMWriteRequest, SCIMResource](Descriptor{
		Path: "scim/update_user", Summary: "Change a user for SCIM.", Access: scimUserWriters, Write: true, Internal: true,
	})
	SCIMDeleteUser = declare[SCIMDeleteRequest, Empty](Descriptor{
		Path: "scim/delete_user", Summary: "Disable a user and hide it from SCIM, or delete it.", Access: scimUserWriters,
		Write: true, Deletes: true, Internal: true,
	})
)

// The calls on groups.
var (
	SCIMGetGroup = declare[SCIMGetRequest, SCIMResource](Descriptor{
		Path: "scim/get_group", Summary: "Get a group for SCIM.", Access: accessReaders, Internal: true,
	})
	SCIMListGroups = declare[SCIMListRequest, SCIMListReply](Descriptor{
		Path: "scim/list_groups", Summary: "List groups for SCIM.", Access: accessReaders, Internal: true,
	})
	SCIMCreateGroup = declare[SCIMWriteRequest, SCIMResource](Descriptor{
		Path: "scim/create_group", Summary: "Create a group for SCIM.", Access: accessWriters, Write: true, LargeBody: true, Internal: true,
	})
	SCIMUpdateGroup = declare[SCIMWriteRequest, SCIMResource](Descriptor{
		Path: "scim/update_group", Summary: "Change a group for SCIM.", Access: accessWriters, Write: true, LargeBody: true, Internal: true,
	})
	SCIMDeleteGroup = declare[SCIMDeleteRequest, Empty](Descriptor{
		Path: "scim/delete_group", Summary: "Delete a group for SCIM.", Access: accessWriters, Write: true, Deletes: true, Internal: true,
	})
)

// SCIMMaxCount is the most resources on one page.
const SCIMMaxCount = 1000

// SCIMDescribeReply holds the settings that a client can see.
type SCIMDescribeReply struct {
	Passwords bool `json:"passwords" jsonschema:"Whether a password that a client sends is set."`
}

// SCIMResource is a user or a group, by the paths of its attributes.
type SCIMResource struct {
	Values map[string]string              `json:"values" jsonschema:"The attributes that have one value."`
	Lists  map[string][]map[string]string `json:"lists" jsonschema:"The multi-valued attributes."`
}

// SCIMGetRequest names a resource.
type SCIMGetRequest struct {
	ID          string `json:"id" jsonschema:"Its id."`
	Memberships bool   `json:"memberships,omitzero" jsonschema:"Whether to list a group's members, or a user's groups."`
}

// SCIMListRequest chooses a page of resources.
type SCIMListRequest struct {
	Filter      string `json:"filter,omitzero" jsonschema:"A SCIM filter."`
	Skip        int    `json:"skip,omitzero" jsonschema:"How many matches to leave out."`
	Count       int    `json:"count" jsonschema:"How many to return."`
	Memberships bool   `json:"memberships,omitzero" jsonschema:"Whether to list each group's members, or each user's groups."`
}

// SCIMListReply is a page of resources, by name.
type SCIMListReply struct {
	Resources []SCIMResource `json:"resources" jsonschema:"The page."`
	Total     int            `json:"total" jsonschema:"How many match on all pages."`
}

// SCIMWriteRequest is a POST, a PUT or a PATCH.
type SCIMWriteRequest struct {
	ID          string     `json:"id,omitzero" jsonschema:"The id of the resource to change."`
	IfMatch     []string   `json:"if_match,omitzero" jsonschema:"Versions, of which the resource must have one."`
	Replace     bool       `json:"replace,omitzero" jsonschema:"Whether the edits start from an empty resource."`
	Edits       []SCIMEdit `json:"edits,omitzero" jsonschema:"The changes, in their order."`
	Password    string     `json:"password,omitzero" secret:"true" jsonschema:"The password that the client sent for a user."`
	Memberships bool       `json:"memberships,omitzero" jsonschema:"Whether the reply lists a group's members, or a user's groups."`
}

// SCIMEdit is one change to one attribute.
type SCIMEdit struct {
	Op        string              `json:"op" jsonschema:"add, replace or remove."`
	Attribute string              `json:"attribute" jsonschema:"The attribute's path."`
	Where     string              `json:"where,omitzero" jsonschema:"That path with a filter, which chooses items of a list."`
	Sub       string              `json:"sub,omitzero" jsonschema:"The part of those items to set."`
	Value     string              `json:"value,omitzero" text:"multiline" jsonschema:"A simple value."`
	Items     []map[string]string `json:"items,omitzero" text:"multiline" jsonschema:"Items of a list."`
}

// SCIMDeleteRequest names a resource.
type SCIMDeleteRequest struct {
	ID      string   `json:"id" jsonschema:"Its id."`
	IfMatch []string `json:"if_match,omitzero" jsonschema:"Versions, of which the resource must have one."`
}
