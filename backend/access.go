package backend

import "accountserver"

// AccessTables holds who may call, and what they may do.
type AccessTables interface {
	// Principals is ordered by Name.
	Principals() Table[Principal, PrincipalFilter]
	APIKeys() Table[APIKey, APIKeyFilter]
	Grants() Table[Grant, GrantFilter]
}

// SubjectKind is the kind of thing that holds keys or permissions.
type SubjectKind string

// The kinds of subject.
const (
	SubjectUser      SubjectKind = "user"
	SubjectPrincipal SubjectKind = "principal"
)

// Principal is a caller that is a program rather than a user.
type Principal struct {
	ID        string `db:"id" key:"true"`
	Name      string `db:"name"`
	Disabled  bool   `db:"disabled"`
	CreatedAt Time   `db:"created_at"`
}

// PrincipalFilter chooses principals.
type PrincipalFilter struct {
	ID   *string `db:"id"`
	Name *string `db:"name"`
}

// APIKey is a bearer credential. Only its digest is kept.
type APIKey struct {
	ID          string      `db:"id" key:"true"`
	Name        string      `db:"name"`
	Digest      string      `db:"digest"`
	SubjectKind SubjectKind `db:"subject_kind"`
	SubjectID   string      `db:"subject_id"`
	CreatedAt   Time        `db:"created_at"`
}

// APIKeyFilter chooses API keys.
type APIKeyFilter struct {
	Digest    *string `db:"digest"`
	Name      *string `db:"name"`
	SubjectID *string `db:"subject_id"`
}

// Grant gives a subject a permission.
type Grant struct {
	ID          string                   `db:"id" key:"true"`
	SubjectKind SubjectKind              `db:"subject_kind"`
	SubjectID   string                   `db:"subject_id"`
	Permission  accountserver.Permission `db:"permission"`
	// Tenant is "" for a grant that holds everywhere.
	Tenant    string `db:"tenant"`
	CreatedAt Time   `db:"created_at"`
}

// GrantFilter chooses grants.
type GrantFilter struct {
	SubjectID  *string                   `db:"subject_id"`
	Permission *accountserver.Permission `db:"permission"`
	Tenant     *string                   `db:"tenant"`
}
