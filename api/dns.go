package api

import "accountserver"

// DNSGetDomain tells a user's subdomain.
var DNSGetDomain = declare[UserRequest, DNSGetDomainReply](Descriptor{
	Path:    "dns/get_domain",
	Summary: "Tell under which name a user's dns resources go.",
	Access:  Access{Permission: accountserver.PermissionResourceRead, Owner: true},
	Target:  TargetUser,
})

// DNSGetDomainReply holds a user's subdomain.
type DNSGetDomainReply struct {
	Domain   string `json:"domain" jsonschema:"USER.ZONE. It changes only with the user's dns_label."`
	MaxNames int    `json:"max_names" jsonschema:"How many dns resources a user may have."`
}

// DNSReconcile repairs drift.
var DNSReconcile = declare[Empty, DNSReconcileReply](Descriptor{
	Path:    "dns/reconcile",
	Summary: "Compare PowerDNS with the dns resources, and queue the repair of what differs. Records that this server did not make are left alone.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// DNSReconcileReply says what differed.
type DNSReconcileReply struct {
	Examined int        `json:"examined" jsonschema:"How many names were compared."`
	Drifted  int        `json:"drifted" jsonschema:"How many of them differed."`
	Names    []DNSDrift `json:"names" jsonschema:"The first 1,000 of those, by name."`
}

// DNSDrift is how one name differs.
type DNSDrift struct {
	Name   string   `json:"name" jsonschema:"The name."`
	Write  []string `json:"write" jsonschema:"The record types that are missing or differ."`
	Remove []string `json:"remove" jsonschema:"The record types that should have gone."`
	Error  string   `json:"error,omitzero" jsonschema:"Why some of it cannot be repaired."`
}
