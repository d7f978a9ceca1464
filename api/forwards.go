package api

import "time"

// Forward is an address that passes its mail on, and belongs to no user.
type Forward struct {
	Addr      string    `json:"addr" jsonschema:"The address. It shares one name space with mailboxes, aliases and lists."`
	Targets   []string  `json:"targets" jsonschema:"The addresses that get its mail, here or elsewhere."`
	CreatedAt time.Time `json:"created_at" jsonschema:"When it was made."`
}

// AddrRequest names a mail address.
type AddrRequest struct {
	Addr string `json:"addr" jsonschema:"The address."`
}

// ForwardSetRequest describes a forward.
type ForwardSetRequest struct {
	Addr    string   `json:"addr" jsonschema:"The address, in a hosted domain."`
	Targets []string `json:"targets" jsonschema:"The addresses that get its mail: at least one."`
}

// ForwardReply holds a forward as it now is.
type ForwardReply struct {
	Forward Forward `json:"forward" jsonschema:"The forward."`
}

// ForwardCreate adds a forward.
var ForwardCreate = declare[ForwardSetRequest, ForwardReply](Descriptor{
	Path:    "forward/create",
	Summary: "Create a forward. It needs the permission in the tenant of its domain, or everywhere for a domain of no tenant.",
	Access:  mailWriters,
	Write:   true,
})

// ForwardUpdate changes a forward.
var ForwardUpdate = declare[ForwardSetRequest, ForwardReply](Descriptor{
	Path:    "forward/update",
	Summary: "Replace the targets of a forward.",
	Access:  mailWriters,
	Write:   true,
})

// ForwardGet reads a forward.
var ForwardGet = declare[AddrRequest, ForwardReply](Descriptor{
	Path:    "forward/get",
	Summary: "Get a forward.",
	Access:  mailReaders,
})

// ForwardDelete removes a forward.
var ForwardDelete = declare[AddrRequest, Empty](Descriptor{
	Path:    "forward/delete",
	Summary: "Delete a forward, if it is there.",
	Access:  mailWriters,
	Write:   true,
	Deletes: true,
})

// ForwardList lists forwards.
var ForwardList = declare[ForwardListRequest, ForwardListReply](Descriptor{
	Path:    "forward/list",
	Summary: "List forwards, by address.",
	Access:  mailReaders,
})

// ForwardListRequest holds the filters of ForwardList.
type ForwardListRequest struct {
	Domain string `json:"domain,omitzero" jsonschema:"Only the forwards of this domain."`
	Tenant string `json:"tenant,omitzero" jsonschema:"Only the forwards in the domains of this tenant."`
	Page
}

// ForwardListReply is a page of forwards.
type ForwardListReply struct {
	Forwards []Forward `json:"forwards" jsonschema:"The forwards."`
	More
}
