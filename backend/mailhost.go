package backend

import "context"

// MailHostTables holds the mail domains and forwards, and two indexes of what
// accounts hold too. They are in SQL wherever the accounts are.
type MailHostTables interface {
	// MailDomains is ordered by Name.
	MailDomains() Table[MailDomain, MailDomainFilter]
	// Forwards is ordered by Address.
	Forwards() Table[Forward, ForwardFilter]
	// HostedAddresses is ordered by Address.
	HostedAddresses() HostedAddresses
	MailSenders() Table[MailSender, MailSenderFilter]
}

// MailDomain is a mail domain that was made by a call. A limit of 0 is none.
type MailDomain struct {
	Name         string         `db:"name" key:"true"`
	Tenant       string         `db:"tenant"`
	Description  string         `db:"description"`
	Open         bool           `db:"is_open"`
	Disabled     bool           `db:"disabled"`
	Suspended    bool           `db:"suspended"`
	CatchAll     JSON[[]string] `db:"catch_all"`
	AliasOf      string         `db:"alias_of"`
	MaxMailboxes int64          `db:"max_mailboxes"`
	MaxAliases   int64          `db:"max_aliases"`
	DefaultQuota int64          `db:"default_quota"`
	MaxQuota     int64          `db:"max_quota"`
	CreatedAt    Time           `db:"created_at"`
}

// MailDomainFilter chooses mail domains.
type MailDomainFilter struct {
	Name    *string  `db:"name"`
	Tenants []string `db:"tenant"`
	AliasOf *string  `db:"alias_of"`
}

// Forward is an address of no user that passes its mail on.
type Forward struct {
	Address   string         `db:"address" key:"true"`
	Domain    string         `db:"domain"`
	Targets   JSON[[]string] `db:"targets"`
	CreatedAt Time           `db:"created_at"`
}

// ForwardFilter chooses forwards.
type ForwardFilter struct {
	Address *string  `db:"address"`
	After   *string  `db:"address" op:">"`
	Domains []string `db:"domain"`
}

// HostedAddresses is the index of every mailbox, alias, list and forward.
type HostedAddresses interface {
	Table[HostedAddress, HostedAddressFilter]
	// Domains lists the domains that have an address.
	Domains(ctx context.Context) ([]string, error)
}

// AddressKind is what a hosted address is.
type AddressKind string

// The kinds of hosted address.
const (
	AddressMailbox AddressKind = "mailbox"
	AddressAlias   AddressKind = "alias"
	AddressList    AddressKind = "list"
	AddressForward AddressKind = "forward"
)

// HostedAddress is a row of the index of addresses.
type HostedAddress struct {
	Address string      `db:"address" key:"true"`
	Domain  string      `db:"domain"`
	Kind    AddressKind `db:"kind"`
	// Bucket is a hash of Address, by which the index is read in small parts.
	Bucket int64 `db:"bucket"`
	// ResourceID and Username are empty for a forward.
	ResourceID string `db:"resource_id"`
	Username   string `db:"username"`
}

// HostedAddressFilter chooses hosted addresses.
type HostedAddressFilter struct {
	Address *string       `db:"address"`
	After   *string       `db:"address" op:">"`
	Domain  *string       `db:"domain"`
	Kinds   []AddressKind `db:"kind"`
	Bucket  *int64        `db:"bucket"`
}

// MailSender is a row of the index of send_as: Mailbox may send as Address.
type MailSender struct {
	Address string `db:"address" key:"true"`
	Mailbox string `db:"mailbox" key:"true"`
	// Domain is that of Address.
	Domain string `db:"domain"`
}

// MailSenderFilter chooses senders.
type MailSenderFilter struct {
	Address *string `db:"address"`
	Mailbox *string `db:"mailbox"`
	Domain  *string `db:"domain"`
}
