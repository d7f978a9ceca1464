package api

import "time"

// SSHServerGroup is a named set of servers.
type SSHServerGroup struct {
	ID          string    `json:"id" jsonschema:"Its id."`
	Name        string    `json:"name" jsonschema:"Its name."`
	Personal    bool      `json:"personal" jsonschema:"Whether it is one user's own."`
	Description string    `json:"description,omitzero" jsonschema:"What it is for."`
	ServerIDs   []string  `json:"server_ids" jsonschema:"Its servers."`
	Disabled    bool      `json:"disabled" jsonschema:"A disabled group leads to no server."`
	CreatedAt   time.Time `json:"created_at" jsonschema:"When it was made."`
}

// SSHServerGroupSettings is what both creating and changing a server group may set.
type SSHServerGroupSettings struct {
	Description *string   `json:"description,omitzero" jsonschema:"What it is for."`
	ServerIDs   *[]string `json:"server_ids,omitzero" jsonschema:"All of its servers: shared ones in a shared group, and its owner's in a personal one."`
	Disabled    *bool     `json:"disabled,omitzero" jsonschema:"Let it lead to no server."`
}

// SSHServerGroupRequest names a server group.
type SSHServerGroupRequest struct {
	ServerGroupID string `json:"server_group_id" jsonschema:"The server group's id."`
}

// SSHServerGroupReply holds a server group.
type SSHServerGroupReply struct {
	ServerGroup SSHServerGroup `json:"server_group" jsonschema:"The server group."`
}

// SSHServerGroupCreate makes a server group.
var SSHServerGroupCreate = declare[SSHServerGroupCreateRequest, SSHServerGroupReply](Descriptor{
	Path:    "ssh/server_group/create",
	Summary: "Create a group of SSH servers. Any user may create a personal one.",
	Access:  sshOwnWrite,
	Write:   true,
})

// SSHServerGroupCreateRequest describes a new server group.
type SSHServerGroupCreateRequest struct {
	Name     string `json:"name" jsonschema:"Its name."`
	Personal bool   `json:"personal,omitzero" jsonschema:"Make it the calling user's own, rather than shared."`
	SSHServerGroupSettings
}

// SSHServerGroupUpdate changes a server group.
var SSHServerGroupUpdate = declare[SSHServerGroupUpdateRequest, SSHServerGroupReply](Descriptor{
	Path:    "ssh/server_group/update",
	Summary: "Change a group of SSH servers, or replace its members.",
	Access:  sshOwnWrite,
	Write:   true,
})

// SSHServerGroupUpdateRequest holds the fields to change.
type SSHServerGroupUpdateRequest struct {
	SSHServerGroupRequest
	SSHServerGroupSettings
}

// SSHServerGroupDelete removes a server group.
var SSHServerGroupDelete = declare[SSHServerGroupRequest, Empty](Descriptor{
	Path:    "ssh/server_group/delete",
	Summary: "Remove a group of SSH servers, and the profiles that name it. The servers stay.",
	Access:  sshOwnWrite,
	Write:   true,
	Deletes: true,
})

// SSHServerGroupList lists server groups.
var SSHServerGroupList = declare[SSHInventoryQuery, SSHServerGroupListReply](Descriptor{
	Path:    "ssh/server_group/list",
	Summary: "List the shared groups of SSH servers by name. A user without the permission gets its personal ones.",
	Access:  sshOwnRead,
})

// SSHServerGroupListReply is a page of server groups.
type SSHServerGroupListReply struct {
	ServerGroups []SSHServerGroup `json:"server_groups" jsonschema:"The server groups."`
	More
}

// SSHProfile says who may be which remote user where.
type SSHProfile struct {
	ID            string    `json:"id" jsonschema:"Its id."`
	Name          string    `json:"name" jsonschema:"Its name."`
	Personal      bool      `json:"personal" jsonschema:"Whether it is one user's own, and so is for that user alone."`
	ServerID      string    `json:"server_id,omitzero" jsonschema:"The server that it leads to."`
	ServerGroupID string    `json:"server_group_id,omitzero" jsonschema:"The server group that it leads to."`
	RemoteUser    string    `json:"remote_user" jsonschema:"The account on those servers."`
	Usernames     []string  `json:"usernames" jsonschema:"The users that it is for."`
	Groups        []string  `json:"groups" jsonschema:"The groups whose members it is for."`
	Disabled      bool      `json:"disabled" jsonschema:"A disabled profile leads to no server."`
	CreatedAt     time.Time `json:"created_at" jsonschema:"When it was made."`
}

// SSHProfileSettings is what both creating and changing a profile may set.
type SSHProfileSettings struct {
	Usernames *[]string `json:"usernames,omitzero" jsonschema:"All the users that a shared profile is for."`
	Groups    *[]string `json:"groups,omitzero" jsonschema:"All the groups whose members a shared profile is for."`
	Disabled  *bool     `json:"disabled,omitzero" jsonschema:"Let it lead to no server."`
}

// SSHProfileRequest names a profile.
type SSHProfileRequest struct {
	ProfileID string `json:"profile_id" jsonschema:"The profile's id."`
}

// SSHProfileReply holds a profile.
type SSHProfileReply struct {
	Profile SSHProfile `json:"profile" jsonschema:"The profile."`
}

// SSHProfileCreate makes a profile.
var SSHProfileCreate = declare[SSHProfileCreateRequest, SSHProfileReply](Descriptor{
	Path:    "ssh/profile/create",
	Summary: "Create an SSH access profile. Any user may create a personal one, for its personal servers.",
	Access:  sshOwnWrite,
	Write:   true,
})

// SSHProfileCreateRequest describes a new profile.
type SSHProfileCreateRequest struct {
	Name          string `json:"name" jsonschema:"Its name."`
	Personal      bool   `json:"personal,omitzero" jsonschema:"Make it the calling user's own, rather than shared."`
	ServerID      string `json:"server_id,omitzero" jsonschema:"The server that it leads to. Send this or server_group_id."`
	ServerGroupID string `json:"server_group_id,omitzero" jsonschema:"The server group that it leads to."`
	RemoteUser    string `json:"remote_user" jsonschema:"The account on those servers."`
	SSHProfileSettings
}

// SSHProfileUpdate changes a profile.
var SSHProfileUpdate = declare[SSHProfileUpdateRequest, SSHProfileReply](Descriptor{
	Path:    "ssh/profile/update",
	Summary: "Change an SSH access profile, or replace whom it is for.",
	Access:  sshOwnWrite,
	Write:   true,
})

// SSHProfileUpdateRequest holds the fields to change.
type SSHProfileUpdateRequest struct {
	SSHProfileRequest
	RemoteUser *string `json:"remote_user,omitzero" jsonschema:"The account on its servers."`
	SSHProfileSettings
}

// SSHProfileDelete removes a profile.
var SSHProfileDelete = declare[SSHProfileRequest, Empty](Descriptor{
	Path:    "ssh/profile/delete",
	Summary: "Remove an SSH access profile.",
	Access:  sshOwnWrite,
	Write:   true,
	Deletes: true,
})

// SSHProfileList lists profiles.
var SSHProfileList = declare[SSHInventoryQuery, SSHProfileListReply](Descriptor{
	Path:    "ssh/profile/list",
	Summary: "List the shared SSH access profiles by name. A user without the permission gets its personal ones.",
	Access:  sshOwnRead,
})

// SSHProfileListReply is a page of profiles.
type SSHProfileListReply struct {
	Profiles []SSHProfile `json:"profiles" jsonschema:"The profiles."`
	More
}
