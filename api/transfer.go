package api

import (
	"time"

	"accountserver"
)

// The limits of one UserImport.
const (
	MaxImportRows = 1000
	// MaxImportPasswords bounds the rows with a password in clear text, since each must be hashed.
	MaxImportPasswords = 32
	// MaxImportLinks bounds the memberships, grants and identities of all rows and groups together.
	MaxImportLinks = 3000
)

// OptionalImportFields are the fields that a lenient import may leave out of a user.
// None of them keeps anybody out.
var OptionalImportFields = []string{
	"id", "uid", "email", "email_verified", "display_name", "first_name", "last_name", "lang", "attributes", "roles",
	"created_at", "updated_at", "password", "password_changed_at",
}

// PortableUser is a user as it moves between systems.
type PortableUser struct {
	ID                string                   `json:"id,omitzero" jsonschema:"Its id, which is kept. A new one by default."`
	Name              string                   `json:"name,omitzero" jsonschema:"Its name. By default its address, or its id where that is taken."`
	UID               int64                    `json:"uid,omitzero" jsonschema:"The Unix user id. The next free one by default."`
	Status            accountserver.UserStatus `json:"status,omitzero" jsonschema:"Active by default."`
	Expired           bool                     `json:"expired,omitzero" jsonschema:"Whether it is inactive only because it expired, so that a renewal brings it back."`
	Tenant            string                   `json:"tenant,omitzero" jsonschema:"Its tenant, which is made if it is missing and the caller may."`
	Email             string                   `json:"email,omitzero" jsonschema:"The contact address."`
	EmailVerified     bool                     `json:"email_verified,omitzero" jsonschema:"Whether that address is known to be the user's."`
	DisplayName       string                   `json:"display_name,omitzero" jsonschema:"The name to show."`
	FirstName         string                   `json:"first_name,omitzero" jsonschema:"The given name."`
	LastName          string                   `json:"last_name,omitzero" jsonschema:"The family name."`
	Lang              string                   `json:"lang,omitzero" jsonschema:"The preferred language, as a BCP 47 tag."`
	Shard             string                   `json:"shard,omitzero" jsonschema:"Its partition."`
	DNSLabel          string                   `json:"dns_label,omitzero" jsonschema:"The label that was chosen for its subdomain."`
	Attributes        map[string]string        `json:"attributes,omitzero" jsonschema:"Free text for the calling applications."`
	Roles             []string                 `json:"roles,omitzero" jsonschema:"Labels for the calling applications. They grant nothing here."`
	CreatedAt         time.Time                `json:"created_at,omitzero" jsonschema:"When it was made."`
	UpdatedAt         time.Time                `json:"updated_at,omitzero" jsonschema:"When it last changed."`
	ExpiresAt         time.Time                `json:"expires_at,omitzero" jsonschema:"When it expires."`
	TOTPRequired      bool                     `json:"totp_required,omitzero" jsonschema:"Whether it must have a second factor."`
	PasswordHash      string                   `json:"password_hash,omitzero" secret:"true" jsonschema:"Its password's hash."`
	PasswordChangedAt time.Time                `json:"password_changed_at,omitzero" jsonschema:"When that password was set."`
	Credentials       []byte                   `json:"credentials,omitzero" secret:"true" jsonschema:"Its second factors, app-specific passwords, recovery answer and wrapped keys, as user/export wrote them. Not encrypted. Needs the permission hash.read."`
	Resources         []PortableResource       `json:"resources,omitzero" jsonschema:"What it owns, as a flat list with each parent before its children."`
	Identifiers       []Identifier             `json:"identifiers,omitzero" jsonschema:"Its external identifiers. Needs the permission identifier.read or identifier.write."`
	Consents          []ConsentRecord          `json:"consents,omitzero" jsonschema:"Its consents. Needs the permission consent.read or consent.write."`
	GID               int64                    `json:"gid,omitzero" jsonschema:"The Unix id of its primary group. By default its private group, whose id is uid."`
	Home              string                   `json:"home,omitzero" jsonschema:"Its Unix home directory. By default as unix.home says."`
	Shell             string                   `json:"shell,omitzero" jsonschema:"Its Unix login shell. By default unix.shell."`
	SSHKeys           []string                 `json:"ssh_keys,omitzero" jsonschema:"Its SSH public keys. A user that exists takes them only if it is as an import made it, and has none."`
	Groups            []string                 `json:"groups,omitzero" jsonschema:"The names of its groups, which it joins as by group/add_member. One that is missing is made, unless the row is complete."`
	Grants            []PortableGrant          `json:"grants,omitzero" jsonschema:"The permissions that it holds itself, granted as by permission/grant."`
	Identities        []PortableIdentity       `json:"identities,omitzero" jsonschema:"Its identities at providers, linked as by identity/link."`
}

// PortableResource is a resource as it moves between systems.
type PortableResource struct {
	ID            string                       `json:"id,omitzero" jsonschema:"Its id, which is kept. A new one by default."`
	Type          accountserver.ResourceType   `json:"type" jsonschema:"The kind of resource."`
	Name          string                       `json:"name" jsonschema:"Its name."`
	ParentID      string                       `json:"parent_id,omitzero" jsonschema:"The id of an earlier resource of the list, to which it belongs."`
	Status        accountserver.ResourceStatus `json:"status,omitzero" jsonschema:"The status that it has while its user is not disabled. Active by default."`
	OwnerStatus   bool                         `json:"owner_status,omitzero" jsonschema:"Whether its owner set that status, and so may undo it."`
	Shard         string                       `json:"shard,omitzero" jsonschema:"Its partition."`
	OriginalShard string                       `json:"original_shard,omitzero" jsonschema:"The partition that it was made on."`
	Description   string                       `json:"description,omitzero" jsonschema:"Free text."`
	CreatedAt     time.Time                    `json:"created_at,omitzero" jsonschema:"When it was made."`
	ResourceChanges
	PasswordHash      string    `json:"password_hash,omitzero" secret:"true" jsonschema:"The hash of the password of a dav, db or list resource."`
	PasswordChangedAt time.Time `json:"password_changed_at,omitzero" jsonschema:"When that password was set."`
}

// UserImport brings in a batch of users.
var UserImport = declare[UserImportRequest, UserImportReply](Descriptor{
	Path:    "user/import",
	Summary: "Import a batch of users with their ids, hashes and times. Each row succeeds or fails alone.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Scoped: true},
	Write:   true, LargeBody: true,
})

// UserImportRequest is a batch.
type UserImportRequest struct {
	Rows              []ImportRow     `json:"rows" jsonschema:"At most 1,000 rows, of which at most 32 have a password in clear text."`
	Update            bool            `json:"update,omitzero" jsonschema:"Change the users that exist and differ, rather than report them."`
	Complete          bool            `json:"complete,omitzero" jsonschema:"Take a field that is left out as empty, as user/export means it, rather than as unknown."`
	UpdateOnly        bool            `json:"update_only,omitzero" jsonschema:"Like update, but a row whose user does not exist fails."`
	Fields            []string        `json:"fields,omitzero" jsonschema:"Compare and change only these fields of the users that exist. A new user gets all of its own."`
	Lenient           bool            `json:"lenient,omitzero" jsonschema:"Import a user without a password, a group or an optional value that is refused, rather than fail its row. Not with complete."`
	JoinGrantedGroups bool            `json:"join_granted_groups,omitzero" jsonschema:"Let a row that is not complete join a group that gives its members anything, and take a complete group whose namesake here holds more. Without it, a group of another system that only shares the name gives nobody that permission."`
	Groups            []PortableGroup `json:"groups,omitzero" jsonschema:"At most 1,000 groups to make before the rows, of which there may then be none."`
	Mail              []PortableMail  `json:"mail,omitzero" jsonschema:"At most 2,000 mail domains and forwards to make before the rows, of which there may then be none."`
}

// ImportRow is one user to import.
type ImportRow struct {
	User              PortableUser `json:"user" jsonschema:"The user."`
	Password          string       `json:"password,omitzero" secret:"true" jsonschema:"Its password in clear text, in place of a hash. It never replaces a stored one."`
	PasswordAlgorithm string       `json:"password_algorithm,omitzero" jsonschema:"The algorithm of a password_hash that does not name its own."`
	TOTPSecret        string       `json:"totp_secret,omitzero" secret:"true" jsonschema:"The base32 secret of its authenticator app (SHA-1, 6 digits, 30 seconds), in place of credentials. Needs the permission hash.read."`
	AddressTaken      bool         `json:"address_taken,omitzero" jsonschema:"For a row without a name: a row of an earlier batch took the address as its name. A dry run cannot know that by itself."`
}

// ImportOutcome is what became of a row.
type ImportOutcome string

// The outcomes of a row.
const (
	ImportCreated   ImportOutcome = "created"
	ImportUpdated   ImportOutcome = "updated"
	ImportUnchanged ImportOutcome = "unchanged"
	ImportDiffers   ImportOutcome = "differs"
	ImportFailed    ImportOutcome = "failed"
)

// Values lists every outcome of a row.
func (ImportOutcome) Values() []string {
	return []string{"created", "updated", "unchanged", "differs", "failed"}
}

// ImportResult is the answer for one row.
type ImportResult struct {
	Outcome  ImportOutcome        `json:"outcome" jsonschema:"What became of the row."`
	Username string               `json:"username,omitzero" jsonschema:"The user's name, if it has a valid one."`
	Fields   []string             `json:"fields,omitzero" jsonschema:"The fields that differ, or were updated."`
	Kept     []string             `json:"kept,omitzero" jsonschema:"The fields that differ, but in which the stored value counts as newer and always stays."`
	LeftOut  map[string]string    `json:"left_out,omitzero" jsonschema:"The fields that a lenient import left out, each with the reason."`
	Error    *accountserver.Error `json:"error,omitzero" jsonschema:"Why it failed. The paths of its fields start within the row's user."`
}

// UserImportReply answers each row.
type UserImportReply struct {
	Results        []ImportResult `json:"results" jsonschema:"One for each row, in the same order."`
	CreatedTenants []string       `json:"created_tenants,omitzero" jsonschema:"The tenants that were missing, and were made."`
	GroupResults   []ImportResult `json:"group_results,omitzero" jsonschema:"One for each of the request's groups, in the same order."`
	CreatedGroups  []string       `json:"created_groups,omitzero" jsonschema:"The groups that were made."`
	MailResults    []ImportResult `json:"mail_results,omitzero" jsonschema:"One for each item of the request's mail, in the same order."`
}

// UserExport lists users in the form that UserImport takes.
var UserExport = declare[UserExportRequest, UserExportReply](Descriptor{
	Path:    "user/export",
	Summary: "List users by name, in the form that user/import takes.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Scoped: true},
})

// UserExportRequest chooses what to export.
type UserExportRequest struct {
	Tenant string `json:"tenant,omitzero" jsonschema:"Only the users of this tenant."`
	Hashes bool   `json:"hashes,omitzero" jsonschema:"Include password hashes and other credentials. Needs the permission hash.read, and is audited."`
	Access bool   `json:"access,omitzero" jsonschema:"Include each user's linked identities, and its groups and grants where the caller has access.read. With tenant, only those within it."`
	Page
}

// UserExportReply is a page of users. Large signatures make it shorter than its limit.
type UserExportReply struct {
	Users    []PortableUser `json:"users" jsonschema:"The users."`
	Withheld []string       `json:"withheld,omitzero" jsonschema:"The kinds of data that were left out for want of a permission, whether or not there are any."`
	More
}

// UserExportData reads all that is stored about one user.
var UserExportData = declare[UserExportDataRequest, UserExportDataReply](Descriptor{
	Path:    "user/export_data",
	Summary: "Get everything that is stored about one user, as far as the caller may read it.",
	Access:  Access{Permission: accountserver.PermissionUserRead},
	Target:  TargetUser,
})

// UserExportDataRequest names the user.
type UserExportDataRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Hashes   bool   `json:"hashes,omitzero" jsonschema:"Include its password hash and other credentials. Needs the permission hash.read, and is audited."`
}

// UserExportDataReply holds a user, and the records about it.
type UserExportDataReply struct {
	User     PortableUser `json:"user" jsonschema:"The user."`
	Records  []UserRecord `json:"records" jsonschema:"Every other record about it, without secrets."`
	Withheld []string     `json:"withheld,omitzero" jsonschema:"The kinds of data that were left out for want of a permission, whether or not there are any."`
}

// UserRecord is one stored record about a user. It is for people to read: its
// kinds and fields follow the storage, and may change.
type UserRecord struct {
	Kind   string            `json:"kind" jsonschema:"What it is, such as audit_entry or session."`
	Fields map[string]string `json:"fields" jsonschema:"Its values that are not empty, as text."`
}
