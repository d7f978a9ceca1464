package backend

import (
	"time"

	"accountserver/internal/secrets"
)

// SSHTables holds the SSH certificate authorities and the inventory of servers.
// The tables are ordered by ID, unless they say otherwise.
type SSHTables interface {
	// SSHCAs is ordered by Name.
	SSHCAs() Table[SSHCA, SSHCAFilter]
	SSHGrants() Table[SSHGrant, SSHGrantFilter]
	SSHCertificates() Table[SSHCertificate, SSHCertificateFilter]
	// SSHServers, SSHServerGroups and SSHProfiles are ordered by Name.
	SSHServers() Table[SSHServer, SSHItemFilter]
	SSHServerGroups() Table[SSHServerGroup, SSHItemFilter]
	SSHProfiles() Table[SSHProfile, SSHItemFilter]
	SSHProfileTargets() Table[SSHProfileTarget, SSHProfileTargetFilter]
}

// SSHCA signs users' keys.
type SSHCA struct {
	ID              string         `db:"id" key:"true"`
	Name            string         `db:"name"`
	Algorithm       string         `db:"algorithm"`
	PublicKey       string         `db:"public_key"`
	Fingerprint     string         `db:"fingerprint"`
	PrivateKey      secrets.Sealed `db:"private_key"`
	AllowUserSign   bool           `db:"allow_user_sign"`
	MaxValidSeconds int64          `db:"max_valid_seconds"`
	Disabled        bool           `db:"disabled"`
	CreatedAt       Time           `db:"created_at"`
}

// SSHCAFilter chooses CAs.
type SSHCAFilter struct {
	Name          *string `db:"name"`
	AfterName     *string `db:"name" op:">"`
	AllowUserSign *bool   `db:"allow_user_sign"`
}

// SSHGrant gives principals to one user or one group. A limit of 0 is none.
type SSHGrant struct {
	ID         string         `db:"id" key:"true"`
	CA         string         `db:"ca"`
	Principals JSON[[]string] `db:"principals"`
	// OwnName gives each holder its own name as a principal too.
	OwnName         bool   `db:"own_name"`
	UserID          string `db:"user_id"`
	Username        string `db:"username"`
	GroupID         string `db:"group_id"`
	Group           string `db:"group_name"`
	ValidAfter      Time   `db:"valid_after"`
	ValidBefore     Time   `db:"valid_before"`
	MaxValidSeconds int64  `db:"max_valid_seconds"`
	MaxUses         int64  `db:"max_uses"`
	Uses            int64  `db:"uses"`
	Reason          string `db:"reason"`
	CreatedAt       Time   `db:"created_at"`
	LastUsedAt      Time   `db:"last_used_at"`
	RevokedAt       Time   `db:"revoked_at"`
}

// Ended reports whether the grant can never be used again.
func (g SSHGrant) Ended(now time.Time) bool {
	return g.RevokedAt != 0 || g.ValidBefore.Passed(now) || g.MaxUses != 0 && g.Uses >= g.MaxUses
}

// SSHGrantFilter chooses grants.
type SSHGrantFilter struct {
	ID       *string  `db:"id"`
	AfterID  *string  `db:"id" op:">"`
	CA       *string  `db:"ca"`
	UserID   *string  `db:"user_id"`
	GroupIDs []string `db:"group_id"`
	Group    *string  `db:"group_name"`
}

// SSHCertificate records an issuance. Once its user is deleted, only the CA,
// the serial and the times remain.
type SSHCertificate struct {
	ID           string         `db:"id" key:"true"`
	CA           string         `db:"ca"`
	Serial       int64          `db:"serial"`
	UserID       string         `db:"user_id"`
	Username     string         `db:"username"`
	Fingerprint  string         `db:"fingerprint"`
	Principals   JSON[[]string] `db:"principals"`
	GrantIDs     JSON[[]string] `db:"grant_ids"`
	ValidAfter   Time           `db:"valid_after"`
	ValidBefore  Time           `db:"valid_before"`
	CreatedAt    Time           `db:"created_at"`
	RevokedAt    Time           `db:"revoked_at"`
	RevokeReason string         `db:"revoke_reason"`
}

// SSHCertificateFilter chooses issuances.
type SSHCertificateFilter struct {
	ID           *string `db:"id"`
	BeforeID     *string `db:"id" op:"<"`
	CA           *string `db:"ca"`
	Serial       *int64  `db:"serial"`
	UserID       *string `db:"user_id"`
	EndsAfter    *Time   `db:"valid_before" op:">"`
	RevokedAfter *Time   `db:"revoked_at" op:">"`
}

// SSHItemFilter chooses servers, server groups or access profiles. Each of them
// is one user's own, or is shared and has the UserID "".
type SSHItemFilter struct {
	IDs       []string `db:"id"`
	UserID    *string  `db:"user_id"`
	Name      *string  `db:"name"`
	AfterName *string  `db:"name" op:">"`
}

// SSHServer is a host in the inventory.
type SSHServer struct {
	ID            string         `db:"id" key:"true"`
	UserID        string         `db:"user_id"`
	Name          string         `db:"name"`
	Host          string         `db:"host"`
	Port          int64          `db:"port"`
	Description   string         `db:"description"`
	Tags          JSON[[]string] `db:"tags"`
	HostKeyPolicy string         `db:"host_key_policy"`
	HostKeys      JSON[[]string] `db:"host_keys"`
	Disabled      bool           `db:"disabled"`
	CreatedAt     Time           `db:"created_at"`
}

// SSHServerGroup is a set of servers that have the same owner as it has.
type SSHServerGroup struct {
	ID          string         `db:"id" key:"true"`
	UserID      string         `db:"user_id"`
	Name        string         `db:"name"`
	Description string         `db:"description"`
	ServerIDs   JSON[[]string] `db:"server_ids"`
	Disabled    bool           `db:"disabled"`
	CreatedAt   Time           `db:"created_at"`
}

// SSHProfile names a remote user on one server or on one server group, which
// has the same owner as it has.
type SSHProfile struct {
	ID            string `db:"id" key:"true"`
	UserID        string `db:"user_id"`
	Name          string `db:"name"`
	ServerID      string `db:"server_id"`
	ServerGroupID string `db:"server_group_id"`
	RemoteUser    string `db:"remote_user"`
	Disabled      bool   `db:"disabled"`
	CreatedAt     Time   `db:"created_at"`
}

// SSHProfileTarget aims a shared profile at one user or one group.
type SSHProfileTarget struct {
	ProfileID string `db:"profile_id" key:"true"`
	UserID    string `db:"user_id" key:"true"`
	GroupID   string `db:"group_id" key:"true"`
	// Name is the user's or the group's.
	Name string `db:"name"`
}

// SSHProfileTargetFilter chooses targets.
type SSHProfileTargetFilter struct {
	ProfileIDs []string `db:"profile_id"`
	UserID     *string  `db:"user_id"`
	GroupIDs   []string `db:"group_id"`
}
