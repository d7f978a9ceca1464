package api

import (
	"time"

	"accountserver"
)

var (
	mailReaders = Access{Permission: accountserver.PermissionResourceRead, Scoped: true}
	mailWriters = Access{Permission: accountserver.PermissionResourceWrite, Scoped: true}
)

// MailDomainSource says why a domain is hosted.
type MailDomainSource string

// The sources of a mail domain.
const (
	// MailDomainStored was made by MailDomainCreate.
	MailDomainStored MailDomainSource = "stored"
	// MailDomainConfigured is listed in available_domains.
	MailDomainConfigured MailDomainSource = "configured"
	// MailDomainRetired was taken out of available_domains while it had addresses.
	// They go on working, and it takes no new ones.
	MailDomainRetired MailDomainSource = "retired"
)

// Values lists every source of a mail domain.
func (MailDomainSource) Values() []string { return []string{"stored", "configured", "retired"} }

// MailDomain is a domain whose mail is hosted here.
type MailDomain struct {
	Name         string           `json:"name" jsonschema:"In lower case and punycode. Never changes."`
	Source       MailDomainSource `json:"source" jsonschema:"Stored by mail_domain/create; configured in available_domains; or retired: no longer there, but still with addresses."`
	Tenant       string           `json:"tenant" jsonschema:"The tenant whose users alone get addresses in it, if any."`
	Description  string           `json:"description" jsonschema:"Free text."`
	Open         bool             `json:"open" jsonschema:"Whether owners may make addresses in it."`
	Disabled     bool             `json:"disabled" jsonschema:"Whether its mail is deferred, and its mailboxes can neither sign in nor send."`
	Suspended    bool             `json:"suspended" jsonschema:"Whether a server-wide caller disabled it. Its tenant then cannot enable it."`
	CatchAll     []string         `json:"catch_all" jsonschema:"Who gets the mail of the addresses that do not exist."`
	AliasOf      string           `json:"alias_of" jsonschema:"The domain whose addresses it repeats, if any. It then has none of its own."`
	MaxMailboxes int64            `json:"max_mailboxes" jsonschema:"The most mailboxes. 0 is no limit."`
	MaxAliases   int64            `json:"max_aliases" jsonschema:"The most aliases, forwards and lists together. 0 is no limit."`
	DefaultQuota int64            `json:"default_quota" jsonschema:"The quota of a new mailbox, in bytes. 0 leaves it to default_mail_quota."`
	MaxQuota     int64            `json:"max_quota" jsonschema:"The largest quota that a mailbox may be given, in bytes. 0 is no limit."`
	CreatedAt    time.Time        `json:"created_at,omitzero" jsonschema:"When a stored domain was made."`
}

// MailDomainRequest names a mail domain.
type MailDomainRequest struct {
	Name string `json:"name" jsonschema:"The domain."`
}

// MailDomainReply holds a mail domain as it now is.
type MailDomainReply struct {
	Domain MailDomain `json:"domain" jsonschema:"The domain."`
}

// MailDomainSetRequest leaves every field that is nil as it is, or at its zero value in a new domain.
type MailDomainSetRequest struct {
	Name         string   `json:"name" jsonschema:"The domain."`
	Tenant       *string  `json:"tenant,omitzero" jsonschema:"The tenant that owns it. Server-wide callers only."`
	Description  *string  `json:"description,omitzero" jsonschema:"Free text."`
	Open         *bool    `json:"open,omitzero" jsonschema:"Let owners make addresses in it."`
	Disabled     *bool    `json:"disabled,omitzero" jsonschema:"Defer its mail, and let its mailboxes neither sign in nor send."`
	CatchAll     []string `json:"catch_all,omitzero" jsonschema:"Replaces who gets the mail of the addresses that do not exist."`
	AliasOf      *string  `json:"alias_of,omitzero" jsonschema:"Repeat the addresses of this domain."`
	MaxMailboxes *int64   `json:"max_mailboxes,omitzero" jsonschema:"The most mailboxes; 0 is no limit. Only a server-wide caller raises it."`
	MaxAliases   *int64   `json:"max_aliases,omitzero" jsonschema:"The most aliases, forwards and lists together; 0 is no limit. Only a server-wide caller raises it."`
	DefaultQuota *int64   `json:"default_quota,omitzero" unit:"bytes" jsonschema:"The quota of a new mailbox, in bytes."`
	MaxQuota     *int64   `json:"max_quota,omitzero" unit:"bytes" jsonschema:"The largest quota of a mailbox, in bytes; 0 is no limit. Only a server-wide caller raises it."`
}

// MailDomainCreate adds a mail domain.
var MailDomainCreate = declare[MailDomainSetRequest, MailDomainReply](Descriptor{
	Path:    "mail_domain/create",
	Summary: "Host a mail domain.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite},
	Write:   true,
})

// MailDomainUpdate changes a mail domain.
var MailDomainUpdate = declare[MailDomainSetRequest, MailDomainReply](Descriptor{
	Path:    "mail_domain/update",
	Summary: "Change the given settings of a stored mail domain. A lower limit leaves what exists.",
	Access:  mailWriters,
	Write:   true,
})

// MailDomainGet reads a mail domain.
var MailDomainGet = declare[MailDomainRequest, MailDomainReply](Descriptor{
	Path:    "mail_domain/get",
	Summary: "Get a mail domain.",
	Access:  mailReaders,
})

// MailDomainDelete removes a mail domain.
var MailDomainDelete = declare[MailDomainRequest, Empty](Descriptor{
	Path:    "mail_domain/delete",
	Summary: "Stop hosting a stored mail domain. It is refused while the domain has an address or an alias domain, or a mailbox sends as one of its addresses.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite},
	Write:   true,
	Deletes: true,
})

// MailDomainList lists mail domains.
var MailDomainList = declare[MailDomainListRequest, MailDomainListReply](Descriptor{
	Path:    "mail_domain/list",
	Summary: "List the mail domains by name: those of the caller's tenants, and those that are open to all.",
	Access:  mailReaders,
})

// MailDomainListRequest holds the filter of MailDomainList.
type MailDomainListRequest struct {
	Tenant string `json:"tenant,omitzero" jsonschema:"Only the domains that this tenant owns."`
	Page
}

// MailDomainListReply is a page of mail domains.
type MailDomainListReply struct {
	Domains []MailDomain `json:"domains" jsonschema:"The domains."`
	More
}

// MailDomainListAddresses lists the addresses of a domain.
var MailDomainListAddresses = declare[MailDomainListAddressesRequest, MailDomainListAddressesReply](Descriptor{
	Path:    "mail_domain/list_addresses",
	Summary: "List the mailboxes, aliases, lists and forwards of a domain, by address. A domain of no tenant needs the permission everywhere.",
	Access:  mailReaders,
})

// MailDomainListAddressesRequest names the domain.
type MailDomainListAddressesRequest struct {
	Name string `json:"name" jsonschema:"The domain."`
	Page
}

// MailDomainListAddressesReply is a page of addresses.
type MailDomainListAddressesReply struct {
	Addresses []MailAddress `json:"addresses" jsonschema:"The addresses."`
	More
}

// MailAddress is an address that is hosted here.
type MailAddress struct {
	Addr       string `json:"addr" jsonschema:"The address."`
	Kind       string `json:"kind" jsonschema:"What it is: mailbox, alias, list or forward."`
	ResourceID string `json:"resource_id,omitzero" jsonschema:"The mailbox or list that has it."`
	Owner      string `json:"owner,omitzero" jsonschema:"The name of the user who owns that."`
}
