package api

import "accountserver"

// ResourceRequest names a resource.
type ResourceRequest struct {
	ResourceID string `json:"resource_id" jsonschema:"The resource's id."`
}

// ResourceReply holds a resource as it now is.
type ResourceReply struct {
	Resource accountserver.Resource `json:"resource" jsonschema:"The resource."`
	Owner    string                 `json:"owner" jsonschema:"The name of the user who owns it."`
	Version  int64                  `json:"version" jsonschema:"That user's version, for if_version."`
}

// ResourceCreate adds resources to a user.
var ResourceCreate = declare[ResourceCreateRequest, ResourceCreateReply](Descriptor{
	Path:    "resource/create",
	Summary: "Add resources to a user, all or nothing.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite, Owner: true},
	Target:  TargetUser, Effect: EffectEdit,
	Write: true,
})

// ResourceCreateRequest holds the resources to make.
type ResourceCreateRequest struct {
	Username  string        `json:"username" jsonschema:"The name of the user who will own them."`
	Resources []NewResource `json:"resources" jsonschema:"The resources to make."`
}

// NewResource is what may be given for a new resource.
type NewResource struct {
	Type        accountserver.ResourceType   `json:"type" jsonschema:"The kind of resource. Only an administrator may make a domain."`
	Name        string                       `json:"name" jsonschema:"Its name: an address in a hosted mail domain for email and list."`
	ParentID    string                       `json:"parent_id,omitzero" jsonschema:"A site or domain that the user has already, for a db or dav that is not nested."`
	Status      accountserver.ResourceStatus `json:"status,omitzero" jsonschema:"Active by default."`
	Shard       string                       `json:"shard,omitzero" jsonschema:"Its partition. By default its parent's, or one of shards.available."`
	Description string                       `json:"description,omitzero" jsonschema:"Free text."`
	ResourceChanges
	Resources []NewResource `json:"resources,omitzero" jsonschema:"Its children: the databases and WebDAV logins of a site or domain."`
}

// ResourceChanges sets the settings of a resource. Only the object that is
// named after the resource's type may be given. What is nil stays as it is.
type ResourceChanges struct {
	Email    *MailboxChanges     `json:"email,omitzero" jsonschema:"The settings of a mailbox."`
	List     *MailingListChanges `json:"list,omitzero" jsonschema:"The settings of a mailing list."`
	Web      *SiteChanges        `json:"web,omitzero" jsonschema:"The settings of a site."`
	Domain   *DomainChanges      `json:"domain,omitzero" jsonschema:"The settings of a domain."`
	DAV      *WebDAVChanges      `json:"dav,omitzero" jsonschema:"The settings of a WebDAV login."`
	Database *DatabaseChanges    `json:"db,omitzero" jsonschema:"The settings of a database."`
	DNS      *SubdomainChanges   `json:"dns,omitzero" jsonschema:"The settings of a name in DNS."`
}

// MailboxChanges sets the settings of an email resource.
type MailboxChanges struct {
	Aliases    []string `json:"aliases,omitzero" jsonschema:"Replaces the aliases."`
	Maildir    *string  `json:"maildir,omitzero" jsonschema:"Where its mail is kept. Administrators only."`
	QuotaLimit *int64   `json:"quota_limit,omitzero" unit:"bytes" jsonschema:"Its size limit in bytes; 0 is none. Not for owners."`

	ForwardTo       []string `json:"forward_to,omitzero" jsonschema:"Replaces the addresses that its mail is passed on to: 20 at most."`
	KeepCopy        *bool    `json:"keep_copy,omitzero" jsonschema:"Keep the mail that is passed on."`
	SendAs          []string `json:"send_as,omitzero" jsonschema:"Replaces the further addresses that it may send as. Only for a caller who runs their domains."`
	SendDisabled    *bool    `json:"send_disabled,omitzero" jsonschema:"Let it only receive. Not for owners."`
	ReceiveDisabled *bool    `json:"receive_disabled,omitzero" jsonschema:"Let it only send. Not for owners."`
}

// MailingListChanges sets the settings of a list resource.
type MailingListChanges struct {
	Admins  []string `json:"admins,omitzero" jsonschema:"Replaces the addresses of those who run the list."`
	Public  *bool    `json:"public,omitzero" jsonschema:"Whether the list is advertised."`
	Members []string `json:"members,omitzero" jsonschema:"Replaces the addresses that get its mail: 1,000 at most."`
}

// SiteChanges sets the settings of a web resource.
type SiteChanges struct {
	URL          *string `json:"url,omitzero" jsonschema:"Where the site is served. Not for owners."`
	DocumentRoot *string `json:"document_root,omitzero" jsonschema:"Its folder under website_root_dir. Administrators only."`
}

// DomainChanges sets the settings of a domain resource.
type DomainChanges struct {
	DocumentRoot *string `json:"document_root,omitzero" jsonschema:"Its folder under website_root_dir. Administrators only."`
	AcceptMail   *bool   `json:"accept_mail,omitzero" jsonschema:"Whether mail for the domain is accepted. Not for owners."`
}

// WebDAVChanges sets the settings of a dav resource.
type WebDAVChanges struct {
	Homedir *string `json:"homedir,omitzero" jsonschema:"Its folder under website_root_dir. Administrators only."`
}

// DatabaseChanges sets the settings of a db resource.
type DatabaseChanges struct {
	User *string `json:"db_user,omitzero" jsonschema:"The database account. Administrators only."`
}

// SubdomainChanges sets the settings of a dns resource.
type SubdomainChanges struct {
	Records []accountserver.DNSRecord `json:"records,omitzero" jsonschema:"Replaces the records."`
}

// ResourceCreateReply holds what was made.
type ResourceCreateReply struct {
	Resources []accountserver.Resource `json:"resources" jsonschema:"The new resources, as a flat list with each parent before its children."`
}

// ResourceGet reads a resource.
var ResourceGet = declare[ResourceRequest, ResourceReply](Descriptor{
	Path:    "resource/get",
	Summary: "Get a resource and the name of its owner.",
	Access:  Access{Permission: accountserver.PermissionResourceRead, Owner: true},
	Target:  TargetResource,
})

// ResourceSearch lists resources.
var ResourceSearch = declare[ResourceSearchRequest, ResourceSearchReply](Descriptor{
	Path:    "resource/search",
	Summary: "List the resources that match every given filter, by name.",
	Access:  Access{Permission: accountserver.PermissionResourceRead, Scoped: true},
})

// ResourceSearchRequest holds the filters of ResourceSearch.
type ResourceSearchRequest struct {
	Pattern  string                       `json:"pattern,omitzero" jsonschema:"The name, with * for any run of characters. It does not match aliases: addr does."`
	Addr     string                       `json:"addr,omitzero" jsonschema:"A mail address: finds the mailbox or list that receives it, by name or by alias. * stands for any run of characters."`
	Type     accountserver.ResourceType   `json:"type,omitzero" jsonschema:"The kind of resource."`
	Status   accountserver.ResourceStatus `json:"status,omitzero" jsonschema:"The status."`
	Shard    string                       `json:"shard,omitzero" jsonschema:"The partition."`
	Username string                       `json:"username,omitzero" jsonschema:"The owner's name."`
	Tenant   string                       `json:"tenant,omitzero" jsonschema:"The owner's tenant."`
	Alias    string                       `json:"alias,omitzero" jsonschema:"One of a mailbox's aliases, with * for any run of characters."`
	Page
}

// ResourceSearchReply is a page of resources.
type ResourceSearchReply struct {
	Resources []OwnedResource `json:"resources" jsonschema:"The resources."`
	Warnings  []string        `json:"warnings,omitzero" jsonschema:"What the search has left out, that the caller may expect."`
	More
}

// OwnedResource is a resource with the name of its owner.
type OwnedResource struct {
	accountserver.Resource
	Owner string `json:"owner" jsonschema:"The name of the user who owns it."`
}

// ResourceUpdate changes a resource.
var ResourceUpdate = declare[ResourceUpdateRequest, ResourceReply](Descriptor{
	Path:    "resource/update",
	Summary: "Change the description or the given settings of a resource.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite, Owner: true},
	Target:  TargetResource, Effect: EffectEdit,
	Write: true,
})

// ResourceUpdateRequest leaves alone every field that is nil.
type ResourceUpdateRequest struct {
	ResourceID  string  `json:"resource_id" jsonschema:"The resource's id."`
	Description *string `json:"description,omitzero" jsonschema:"Free text."`
	ResourceChanges
}

// ResourceSetStatus changes the status of a resource.
var ResourceSetStatus = declare[ResourceSetStatusRequest, ResourceReply](Descriptor{
	Path:    "resource/set_status",
	Summary: "Set the status of a resource. While its user is disabled, this is the status that it will come back with.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite, Owner: true},
	Target:  TargetResource, Effect: EffectEdit,
	Write: true,
})

// ResourceSetStatusRequest holds the new status.
type ResourceSetStatusRequest struct {
	ResourceID string                       `json:"resource_id" jsonschema:"The resource's id."`
	Status     accountserver.ResourceStatus `json:"status" jsonschema:"The new status."`
}

// ResourceMove moves a resource to another shard.
var ResourceMove = declare[ResourceMoveRequest, ResourceMoveReply](Descriptor{
	Path:    "resource/move",
	Summary: "Move a resource to another shard. A site and its children move together, whichever of them is named.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite},
	Target:  TargetResource, Effect: EffectEdit,
	Write: true,
})

// ResourceMoveRequest holds the new shard.
type ResourceMoveRequest struct {
	ResourceID      string   `json:"resource_id" jsonschema:"The resource's id."`
	Shard           string   `json:"shard" jsonschema:"One of shards.allowed."`
	DataMoved       bool     `json:"data_moved,omitzero" jsonschema:"Says that the data of copied_databases has been copied to the new shard's server, where the databases of those names become theirs. Administrators only."`
	CopiedDatabases []string `json:"copied_databases,omitzero" jsonschema:"The names of the databases that data_moved speaks of. A move that would take any other to another server is refused."`
}

// ResourceMoveReply says what moved.
type ResourceMoveReply struct {
	MovedIDs []string `json:"moved_ids" jsonschema:"The resource and those that belong with it."`
}

// ResourceDelete removes a resource.
var ResourceDelete = declare[ResourceRequest, ResourceDeleteReply](Descriptor{
	Path:    "resource/delete",
	Summary: "Delete a resource and its children.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite, Owner: true},
	Target:  TargetResource, Effect: EffectEdit,
	Write:   true,
	Deletes: true,
})

// ResourceDeleteReply says what was deleted.
type ResourceDeleteReply struct {
	DeletedIDs []string `json:"deleted_ids" jsonschema:"The resource and its children."`
}

// ResourceCheckAvailability asks whether a name is free.
var ResourceCheckAvailability = declare[ResourceCheckAvailabilityRequest, ResourceCheckAvailabilityReply](Descriptor{
	Path:    "resource/check_availability",
	Summary: "Tell whether a resource of this type and name could be made.",
	Access:  Access{Permission: accountserver.PermissionResourceRead, Scoped: true, Owner: true},
})

// ResourceCheckAvailabilityRequest holds the name to ask about.
type ResourceCheckAvailabilityRequest struct {
	Type accountserver.ResourceType `json:"type" jsonschema:"The kind of resource."`
	Name string                     `json:"name" jsonschema:"The name."`
}

// ResourceCheckAvailabilityReply is the answer.
type ResourceCheckAvailabilityReply struct {
	Available bool   `json:"available" jsonschema:"Whether the name is valid, free and not held back."`
	Reason    string `json:"reason,omitzero" jsonschema:"Why not."`
}

// AliasRequest names a mailbox and one alias.
type AliasRequest struct {
	ResourceID string `json:"resource_id" jsonschema:"The mailbox's id."`
	Addr       string `json:"addr" jsonschema:"The alias."`
}

// ResourceEmailAddAlias adds an address to a mailbox.
var ResourceEmailAddAlias = declare[AliasRequest, ResourceReply](Descriptor{
	Path:    "resource/email/add_alias",
	Summary: "Add an alias to a mailbox.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite, Owner: true},
	Target:  TargetResource, Effect: EffectEdit,
	Write: true,
})

// ResourceEmailDeleteAlias removes an address from a mailbox.
var ResourceEmailDeleteAlias = declare[AliasRequest, ResourceReply](Descriptor{
	Path:    "resource/email/delete_alias",
	Summary: "Remove an alias from a mailbox.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite, Owner: true},
	Target:  TargetResource, Effect: EffectEdit,
	Write:   true,
	Deletes: true,
})
