package backend

import "accountserver"

// AccessTables holds who may call, and what they may do. Subjects are referred
// to by id, so that one which takes another's name inherits nothing. Their
// names never change, and are repeated in the rows that lists show.
type AccessTables interface {
	// TenantRows, Groups and Principals are ordered by Name, and Projects by Slug.
	TenantRows() Table[Tenant, TenantFilter]
	Groups() Table[Group, GroupFilter]
	Principals() Table[Principal, PrincipalFilter]
	Projects() Table[Project, ProjectFilter]
	// Members is ordered by Username.
	Members() Table[Member, MemberFilter]
	APIKeys() Table[APIKey, APIKeyFilter]
	Bindings() Table[Binding, BindingFilter]
	Grants() Table[Grant, GrantFilter]
	ProjectRoles() Table[ProjectRole, ProjectRoleFilter]
}

// SubjectKind is the kind of thing that holds keys or permissions.
type SubjectKind string

// The kinds of subject.
const (
	SubjectUser      SubjectKind = "user"
	SubjectGroup     SubjectKind = "group"
	SubjectPrincipal SubjectKind = "principal"
)

// Tenant is an organisation.
type Tenant struct {
	Name        string `db:"name" key:"true"`
	Description string `db:"description"`
	CreatedAt   Time   `db:"created_at"`
}

// TenantFilter chooses tenants.
type TenantFilter struct {
	Name  *string  `db:"name"`
	Names []string `db:"name"`
	After *string  `db:"name" op:">"`
}

// Group is a set of users. Its name is unique across tenants.
type Group struct {
	ID          string `db:"id" key:"true"`
	Name        string `db:"name"`
	Tenant      string `db:"tenant"`
	Description string `db:"description"`
	// AllUsers marks the one group that has every user, and no Member rows.
	AllUsers            bool `db:"all_users"`
	Disabled            bool `db:"disabled"`
	RequireSecondFactor bool `db:"require_second_factor"`
	// GID is 0 until a group from before there were any has been given one.
	GID       int64 `db:"gid"`
	Protected bool  `db:"protected"`
	CreatedAt Time  `db:"created_at"`

	// DisplayName and ExternalID are what another system calls it. DisplayKey stands for
	// DisplayName in an index.
	DisplayName string `db:"display_name"`
	DisplayKey  string `db:"display_key"`
	ExternalID  string `db:"external_id"`
	// Version and UpdatedAt follow its settings and its members. Both are 0 until the first change.
	Version   int64 `db:"version"`
	UpdatedAt Time  `db:"updated_at"`
}

// GroupFilter chooses groups.
type GroupFilter struct {
	ID       *string  `db:"id"`
	IDs      []string `db:"id"`
	Name     *string  `db:"name"`
	After    *string  `db:"name" op:">"`
	Tenants  []string `db:"tenant"`
	AllUsers *bool    `db:"all_users"`
	Disabled *bool    `db:"disabled"`
	Names    []string `db:"name"`
	GID      *int64   `db:"gid"`

	DisplayKey *string `db:"display_key"`
	ExternalID *string `db:"external_id"`
}

// Member puts a user in a group.
type Member struct {
	GroupID   string `db:"group_id" key:"true"`
	UserID    string `db:"user_id" key:"true"`
	Username  string `db:"username"`
	CreatedAt Time   `db:"created_at"`
	// Source names the identity provider whose claims made the membership and can end it, or is "".
	Source string `db:"source"`
}

// MemberFilter chooses members.
type MemberFilter struct {
	GroupID *string  `db:"group_id"`
	UserID  *string  `db:"user_id"`
	UserIDs []string `db:"user_id"`
	After   *string  `db:"username" op:">"`
}

// Principal is a caller that is a program rather than a user.
type Principal struct {
	ID          string `db:"id" key:"true"`
	Name        string `db:"name"`
	Tenant      string `db:"tenant"`
	Description string `db:"description"`
	Disabled    bool   `db:"disabled"`
	CreatedAt   Time   `db:"created_at"`
}

// PrincipalFilter chooses principals.
type PrincipalFilter struct {
	ID      *string  `db:"id"`
	Name    *string  `db:"name"`
	After   *string  `db:"name" op:">"`
	Tenants []string `db:"tenant"`
}

// APIKey is a bearer credential. Only its digest is kept.
type APIKey struct {
	ID          string      `db:"id" key:"true"`
	Name        string      `db:"name"`
	Digest      string      `db:"digest"`
	SubjectKind SubjectKind `db:"subject_kind"`
	SubjectID   string      `db:"subject_id"`
	SubjectName string      `db:"subject_name"`
	// Narrowed confines the key to Permissions, even if there are none.
	Narrowed    bool                             `db:"narrowed"`
	Permissions JSON[[]accountserver.Permission] `db:"permissions"`
	Disabled    bool                             `db:"disabled"`
	CreatedAt   Time                             `db:"created_at"`
	ExpiresAt   Time                             `db:"expires_at"`
	LastUsedAt  Time                             `db:"last_used_at"`
	// SecondFactor says that its user made it with its present second factor.
	SecondFactor bool `db:"second_factor"`
	// MadeBy is the id of the key with which it was made, or "".
	MadeBy string `db:"made_by"`
}

// APIKeyFilter chooses API keys.
type APIKeyFilter struct {
	ID        *string `db:"id"`
	After     *string `db:"id" op:">"`
	Digest    *string `db:"digest"`
	Name      *string `db:"name"`
	SubjectID *string `db:"subject_id"`
	MadeBy    *string `db:"made_by"`
}

// Binding makes the holder of a client certificate a principal.
type Binding struct {
	// Fingerprint is the SHA-256 of the certificate, in hex.
	Fingerprint   string `db:"fingerprint" key:"true"`
	PrincipalID   string `db:"principal_id"`
	PrincipalName string `db:"principal_name"`
	// Tenant is the principal's.
	Tenant      string `db:"tenant"`
	Description string `db:"description"`
	Disabled    bool   `db:"disabled"`
	CreatedAt   Time   `db:"created_at"`
}

// BindingFilter chooses bindings.
type BindingFilter struct {
	Fingerprint *string  `db:"fingerprint"`
	After       *string  `db:"fingerprint" op:">"`
	PrincipalID *string  `db:"principal_id"`
	Tenants     []string `db:"tenant"`
}

// Grant gives a subject a permission.
type Grant struct {
	ID          string                   `db:"id" key:"true"`
	SubjectKind SubjectKind              `db:"subject_kind"`
	SubjectID   string                   `db:"subject_id"`
	SubjectName string                   `db:"subject_name"`
	Permission  accountserver.Permission `db:"permission"`
	// Tenant and ProjectID are "" for a grant that holds everywhere. With a
	// project, Tenant is the project's.
	Tenant      string `db:"tenant"`
	ProjectID   string `db:"project_id"`
	ProjectSlug string `db:"project_slug"`
	// OverGroupID, unless "", confines it to that group's members. Tenant is then the group's.
	OverGroupID   string `db:"over_group_id"`
	OverGroupName string `db:"over_group_name"`
	Protected     bool   `db:"protected"`
	CreatedAt     Time   `db:"created_at"`
}

// GrantFilter chooses grants.
type GrantFilter struct {
	After       *string                   `db:"id" op:">"`
	SubjectID   *string                   `db:"subject_id"`
	SubjectIDs  []string                  `db:"subject_id"`
	Permission  *accountserver.Permission `db:"permission"`
	Tenant      *string                   `db:"tenant"`
	Tenants     []string                  `db:"tenant"`
	ProjectID   *string                   `db:"project_id"`
	OverGroupID *string                   `db:"over_group_id"`
}

// Project is a scope for an application's permissions. Its slug is unique
// across tenants.
type Project struct {
	ID          string `db:"id" key:"true"`
	Slug        string `db:"slug"`
	Tenant      string `db:"tenant"`
	Name        string `db:"name"`
	Description string `db:"description"`
	CreatedAt   Time   `db:"created_at"`
}

// ProjectFilter chooses projects.
type ProjectFilter struct {
	IDs     []string `db:"id"`
	Slug    *string  `db:"slug"`
	After   *string  `db:"slug" op:">"`
	Tenants []string `db:"tenant"`
}

// ProjectRole is a subject's one role in a project.
type ProjectRole struct {
	ProjectID   string                    `db:"project_id" key:"true"`
	SubjectID   string                    `db:"subject_id" key:"true"`
	SubjectKind SubjectKind               `db:"subject_kind"`
	SubjectName string                    `db:"subject_name"`
	Role        accountserver.ProjectRole `db:"role"`
	// Tenant is the project's.
	Tenant string `db:"tenant"`
}

// ProjectRoleFilter chooses roles.
type ProjectRoleFilter struct {
	ProjectID  *string  `db:"project_id"`
	SubjectID  *string  `db:"subject_id"`
	SubjectIDs []string `db:"subject_id"`
	After      *string  `db:"subject_id" op:">"`
	Tenant     *string  `db:"tenant"`
}
