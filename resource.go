package accountserver

import "time"

// ResourceType is the kind of thing that a resource is.
type ResourceType string

// The types of resource.
const (
	ResourceEmail    ResourceType = "email"
	ResourceList     ResourceType = "list"
	ResourceWeb      ResourceType = "web"
	ResourceDomain   ResourceType = "domain"
	ResourceDAV      ResourceType = "dav"
	ResourceDatabase ResourceType = "db"
	ResourceDNS      ResourceType = "dns"
)

// Values lists every type of resource.
func (ResourceType) Values() []string {
	return []string{"email", "list", "web", "domain", "dav", "db", "dns"}
}

// TakesPassword reports whether a resource of the type can have a password of its own.
func (t ResourceType) TakesPassword() bool {
	return t == ResourceDAV || t == ResourceDatabase || t == ResourceList
}

// ResourceStatus tells the service that hosts a resource what to do with it.
type ResourceStatus string

// The statuses of a resource.
const (
	ResourceActive   ResourceStatus = "active"
	ResourceInactive ResourceStatus = "inactive"
	ResourceReadOnly ResourceStatus = "readonly"
	ResourceArchived ResourceStatus = "archived"
)

// Values lists every status of a resource.
func (ResourceStatus) Values() []string {
	return []string{"active", "inactive", "readonly", "archived"}
}

// Serves reports whether a resource with this status can be used, if only to read.
func (s ResourceStatus) Serves() bool { return s == ResourceActive || s == ResourceReadOnly }

// Resource is one thing that a user owns.
type Resource struct {
	ID            string         `json:"id" jsonschema:"Never changes, and is never given to another resource."`
	Type          ResourceType   `json:"type" jsonschema:"The kind of resource. The object of that name holds its settings."`
	Name          string         `json:"name" jsonschema:"Unique within its type. Mailboxes, aliases, lists and forwards share one name space."`
	ParentID      string         `json:"parent_id" jsonschema:"The site or domain that it belongs to, if any."`
	Status        ResourceStatus `json:"status" jsonschema:"Always inactive while the user is disabled."`
	Suspended     bool           `json:"suspended" jsonschema:"Whether someone other than the owner set that status. The owner then cannot change or delete the resource."`
	Shard         string         `json:"shard" jsonschema:"The partition that hosts it."`
	OriginalShard string         `json:"original_shard" jsonschema:"The partition that it was made on."`
	Description   string         `json:"description" jsonschema:"Free text."`
	CreatedAt     time.Time      `json:"created_at" jsonschema:"When the resource was made."`
	ResourceSettings
	HasPassword bool `json:"has_password,omitzero" jsonschema:"Whether a dav, db or list resource has a password."`
}

// ResourceSettings has one object for each type of resource. A resource has
// exactly the one that is named after its type.
type ResourceSettings struct {
	Email    *Mailbox     `json:"email,omitzero" jsonschema:"The settings of a mailbox."`
	List     *MailingList `json:"list,omitzero" jsonschema:"The settings of a mailing list."`
	Web      *Site        `json:"web,omitzero" jsonschema:"The settings of a site."`
	Domain   *Domain      `json:"domain,omitzero" jsonschema:"The settings of a domain."`
	DAV      *WebDAV      `json:"dav,omitzero" jsonschema:"The settings of a WebDAV login."`
	Database *Database    `json:"db,omitzero" jsonschema:"The settings of a database."`
	DNS      *Subdomain   `json:"dns,omitzero" jsonschema:"The settings of a name in DNS."`
}

// Mailbox holds the settings of an email resource.
type Mailbox struct {
	Aliases    []string `json:"aliases" jsonschema:"More addresses that deliver to the mailbox."`
	Maildir    string   `json:"maildir" jsonschema:"Where its mail is kept. DOMAIN/LOCAL_PART unless an administrator sets it."`
	QuotaLimit int64    `json:"quota_limit" jsonschema:"Its size limit in bytes. 0 is no limit."`

	ForwardTo       []string `json:"forward_to" jsonschema:"The addresses that its mail is passed on to."`
	KeepCopy        bool     `json:"keep_copy" jsonschema:"Whether it keeps the mail that it passes on."`
	SendAs          []string `json:"send_as" jsonschema:"The addresses that it may send as, beside its own and its aliases."`
	SendDisabled    bool     `json:"send_disabled" jsonschema:"Whether it only receives."`
	ReceiveDisabled bool     `json:"receive_disabled" jsonschema:"Whether it only sends."`
}

// MailingList holds the settings of a list resource.
type MailingList struct {
	Admins  []string `json:"admins" jsonschema:"The addresses of those who run the list."`
	Public  bool     `json:"public" jsonschema:"Whether the list is advertised."`
	Members []string `json:"members" jsonschema:"The addresses that get its mail. A list without any is left to a list manager."`
}

// Site holds the settings of a web resource.
type Site struct {
	URL          string `json:"url" jsonschema:"Where the site is served."`
	DocumentRoot string `json:"document_root" jsonschema:"Its folder under website_root_dir. Derived unless an administrator sets it."`
}

// Domain holds the settings of a domain resource.
type Domain struct {
	DocumentRoot string `json:"document_root" jsonschema:"Its folder under website_root_dir. Derived unless an administrator sets it."`
	AcceptMail   bool   `json:"accept_mail" jsonschema:"Whether mail for the domain is accepted."`
}

// WebDAV holds the settings of a dav resource.
type WebDAV struct {
	Homedir string `json:"homedir" jsonschema:"The folder that the login opens: that of its parent, if it has one, unless an administrator sets it."`
}

// Database holds the settings of a db resource.
type Database struct {
	User string `json:"db_user" jsonschema:"The database account. The database's name unless an administrator sets it."`
	Sync *Sync  `json:"sync,omitzero" jsonschema:"Whether the database server has caught up, if this server makes the shard's databases. The resource/ calls show it; a user's list of resources does not."`
}
