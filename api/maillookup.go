package api

import "accountserver"

var mailServers = Access{Permission: accountserver.PermissionMailLookup}

// MailAction is what a mail server does with the mail for an address.
type MailAction string

// The actions for an address.
const (
	MailDeliver MailAction = "deliver"
	// MailDefer asks the sender to try again later.
	MailDefer MailAction = "defer"
	// MailReject refuses the mail for an address that exists.
	MailReject MailAction = "reject"
	// MailUnknown is for an address that is not served here.
	MailUnknown MailAction = "unknown"
)

// Values lists every action for an address.
func (MailAction) Values() []string { return []string{"deliver", "defer", "reject", "unknown"} }

// MailResolve finds where the mail for an address goes.
var MailResolve = declare[AddrRequest, MailResolveReply](Descriptor{
	Path:    "mail/resolve",
	Summary: "Tell what becomes of the mail for an address, through extensions, alias domains, aliases, forwards, lists and catch-alls. Text that is no address is unknown.",
	Access:  mailServers,
})

// MailResolveReply is the answer for one address.
type MailResolveReply struct {
	Action  MailAction `json:"action" jsonschema:"What to do with the mail."`
	Targets []string   `json:"targets" jsonschema:"The final addresses: mailboxes here, and addresses elsewhere. They include the mailboxes whose mail must wait."`
	Maildir string     `json:"maildir,omitzero" jsonschema:"Set if the address belongs to a mailbox that takes mail, now or later."`
}

// MailCheckDomain tells whether a domain is hosted.
var MailCheckDomain = declare[MailDomainRequest, MailCheckDomainReply](Descriptor{
	Path:    "mail/check_domain",
	Summary: "Tell whether the mail of a domain is hosted here. That of a disabled domain is.",
	Access:  mailServers,
})

// MailCheckDomainReply is the answer.
type MailCheckDomainReply struct {
	Hosted bool `json:"hosted" jsonschema:"Whether it is."`
}

// MailGetSenders finds who may send as an address.
var MailGetSenders = declare[AddrRequest, MailGetSendersReply](Descriptor{
	Path:    "mail/get_senders",
	Summary: "List the mailboxes whose logins may send as an address now.",
	Access:  mailServers,
})

// MailGetSendersReply holds the mailboxes.
type MailGetSendersReply struct {
	Senders []string `json:"senders" jsonschema:"Their addresses."`
}

// ServedMailbox is what an IMAP or delivery server needs to know of a mailbox.
type ServedMailbox struct {
	Addr         string     `json:"addr" jsonschema:"The mailbox's own address, whichever was asked for."`
	Owner        string     `json:"owner" jsonschema:"The name of the user who owns it."`
	UID          int64      `json:"uid" jsonschema:"That user's Unix user id."`
	Shard        string     `json:"shard" jsonschema:"The partition that hosts it."`
	Maildir      string     `json:"maildir" jsonschema:"Where its mail is kept."`
	QuotaLimit   int64      `json:"quota_limit" jsonschema:"Its size limit in bytes. 0 is no limit."`
	Delivery     MailAction `json:"delivery" jsonschema:"What to do with mail that arrives for it now."`
	ForwardsOnly bool       `json:"forwards_only,omitzero" jsonschema:"Whether it forwards its mail and keeps no copy, so that its quota does not matter."`
	PublicKey    string     `json:"public_key,omitzero" jsonschema:"The P-256 key to encrypt its mail to, as PEM in base64, if the user has encryption keys."`
}

// MailGetMailbox reads a mailbox for a mail server.
var MailGetMailbox = declare[AddrRequest, MailGetMailboxReply](Descriptor{
	Path:    "mail/get_mailbox",
	Summary: "Get the mailbox that has an address, as its own or as an alias, whatever its status.",
	Access:  mailServers,
})

// MailGetMailboxReply holds the mailbox.
type MailGetMailboxReply struct {
	Mailbox ServedMailbox `json:"mailbox" jsonschema:"The mailbox."`
}

// MailListMailboxes lists every mailbox.
var MailListMailboxes = declare[Page, MailListMailboxesReply](Descriptor{
	Path:    "mail/list_mailboxes",
	Summary: "List the addresses of all mailboxes, in order.",
	Access:  mailServers,
})

// MailListMailboxesReply is a page of addresses.
type MailListMailboxesReply struct {
	Addrs []string `json:"addrs" jsonschema:"The addresses."`
	More
}
