// Package accountserver is the vocabulary of the account server: users, the
// resources they own, permissions and errors, as they appear in JSON.
//
// The Go API on offer is this package, api and client. Every other package of
// the module may change in any release.
//
// A field's jsonschema tag is its documentation, here and in docs/api.
package accountserver

import "time"

// UserStatus says whether a user may sign in. Only an active one may.
type UserStatus string

// The statuses of a user.
const (
	UserActive     UserStatus = "active"
	UserInactive   UserStatus = "inactive"
	UserUnverified UserStatus = "unverified"
)

// Values lists every status of a user.
func (UserStatus) Values() []string { return []string{"active", "inactive", "unverified"} }

// User is an account and what it owns. It never holds a credential.
type User struct {
	ID                  string            `json:"id" jsonschema:"Never changes, and is never given to another user."`
	Name                string            `json:"name" jsonschema:"Unique across all tenants, in lower case. It may be an address."`
	Version             int64             `json:"version" jsonschema:"Rises with each change to the user, its credentials or its resources."`
	UID                 int64             `json:"uid" jsonschema:"The Unix user id. Never reused."`
	GID                 int64             `json:"gid" jsonschema:"The Unix id of its primary group. One that equals uid is its private group."`
	Home                string            `json:"home,omitzero" jsonschema:"Its Unix home directory. Absent if it has the default."`
	Shell               string            `json:"shell,omitzero" jsonschema:"Its Unix login shell. Absent if it has the default."`
	Status              UserStatus        `json:"status" jsonschema:"Only an active user can sign in."`
	Tenant              string            `json:"tenant" jsonschema:"The organisation that the user belongs to, if any."`
	Email               string            `json:"email" jsonschema:"The contact address, unique within the tenant."`
	EmailVerified       bool              `json:"email_verified" jsonschema:"Whether the contact address is known to be the user's."`
	DisplayName         string            `json:"display_name" jsonschema:"The name to show."`
	FirstName           string            `json:"first_name" jsonschema:"The given name."`
	LastName            string            `json:"last_name" jsonschema:"The family name."`
	Lang                string            `json:"lang" jsonschema:"The preferred language, as a BCP 47 tag."`
	Shard               string            `json:"shard" jsonschema:"The partition that the user belongs to."`
	Attributes          map[string]string `json:"attributes" jsonschema:"Free text for the calling applications."`
	Roles               []string          `json:"roles" jsonschema:"Labels for the calling applications. They grant nothing here."`
	DNSLabel            string            `json:"dns_label,omitzero" jsonschema:"The label that was chosen for its subdomain, if any."`
	CreatedAt           time.Time         `json:"created_at" jsonschema:"When the user was made."`
	UpdatedAt           time.Time         `json:"updated_at" jsonschema:"When it last changed, sign-ins aside."`
	ExpiresAt           time.Time         `json:"expires_at,omitzero" jsonschema:"From this time on it cannot sign in. Absent if it never expires."`
	HasPassword         bool              `json:"has_password" jsonschema:"Whether it has a main password."`
	PasswordScheme      string            `json:"password_scheme" jsonschema:"How that password is hashed, such as argon2id."`
	PasswordChangedAt   time.Time         `json:"password_changed_at,omitzero" jsonschema:"When that password was set."`
	MustChangePassword  bool              `json:"must_change_password,omitzero" jsonschema:"Whether that password is temporary: until the user changes it, it is good for nothing else."`
	Has2FA              bool              `json:"has_2fa" jsonschema:"Whether it has a second factor."`
	TOTPRequired        bool              `json:"totp_required" jsonschema:"Whether it must have a second factor, of any kind. A group may require one too."`
	HasEncryptionKeys   bool              `json:"has_encryption_keys" jsonschema:"Whether it has a key pair for its stored data."`
	EncryptionPublicKey string            `json:"encryption_public_key,omitzero" jsonschema:"The age recipient to encrypt its data to."`
	Resources           []Resource        `json:"resources" jsonschema:"Everything it owns, as a flat list with each parent before its children."`
}
