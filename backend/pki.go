package backend

import (
	"accountserver"
	"accountserver/internal/secrets"
)

// PKITables holds the X.509 certificate authorities and what they issued.
type PKITables interface {
	// PKICAs and PKIProfiles are ordered by Name, and PKICertificates by ID.
	PKICAs() Table[PKICA, PKICAFilter]
	PKICertificates() Table[PKICertificate, PKICertificateFilter]
	PKIProfiles() Table[PKIProfile, PKIProfileFilter]
	PKITargets() Table[PKITarget, PKITargetFilter]
}

// PKICA is a certificate authority. It is never renamed or deleted.
type PKICA struct {
	ID     string `db:"id" key:"true"`
	Name   string `db:"name"`
	Parent string `db:"parent"`
	// CertificateID is "" for a root.
	CertificateID string `db:"certificate_id"`
	Subject       string `db:"subject"`
	Fingerprint   string `db:"fingerprint"`
	// Chain is in PEM, with the CA's own certificate first.
	Chain      string         `db:"chain"`
	PrivateKey secrets.Sealed `db:"private_key"`
	CRLURL     string         `db:"crl_url"`
	Trusted    bool           `db:"trusted"`
	Disabled   bool           `db:"disabled"`
	NotAfter   Time           `db:"not_after"`
	CreatedAt  Time           `db:"created_at"`
	RevokedAt  Time           `db:"revoked_at"`
	// CRLChanges counts the writes that changed its CRL.
	CRLChanges   int64 `db:"crl_changes"`
	CRLChangedAt Time  `db:"crl_changed_at"`
}

// PKICAFilter chooses CAs.
type PKICAFilter struct {
	Name          *string `db:"name"`
	AfterName     *string `db:"name" op:">"`
	CertificateID *string `db:"certificate_id"`
	Trusted       *bool   `db:"trusted"`
}

// PKICertificate records a certificate. Once its user is deleted, it has no
// user, PEM or issuance.
type PKICertificate struct {
	ID string `db:"id" key:"true"`
	// CA is "" if no CA of this server signed it.
	CA          string `db:"ca"`
	Serial      string `db:"serial"`
	Fingerprint string `db:"fingerprint"`
	Source      string `db:"source"`
	// PEM goes on with the issuers only where CA is "".
	PEM       string `db:"pem"`
	UserID    string `db:"user_id"`
	Username  string `db:"username"`
	ProfileID string `db:"profile_id"`
	Profile   string `db:"profile"`
	// Terms is what the profile gave, when it did.
	Terms     JSON[PKITerms] `db:"terms"`
	RenewsID  string         `db:"renews_id"`
	NotBefore Time           `db:"not_before"`
	NotAfter  Time           `db:"not_after"`
	CreatedAt Time           `db:"created_at"`
	// RevokedAt with no RevokeReason is a suspension, which can be lifted.
	RevokedAt    Time   `db:"revoked_at"`
	RevokeReason string `db:"revoke_reason"`
	// BeforeFactor says that its user has enrolled a first second factor since it was issued.
	BeforeFactor bool `db:"before_factor"`
}

// PKICertificateFilter chooses certificates.
type PKICertificateFilter struct {
	ID           *string `db:"id"`
	BeforeID     *string `db:"id" op:"<"`
	CA           *string `db:"ca"`
	Serial       *string `db:"serial"`
	Fingerprint  *string `db:"fingerprint"`
	UserID       *string `db:"user_id"`
	Profile      *string `db:"profile"`
	EndsAfter    *Time   `db:"not_after" op:">"`
	EndsBefore   *Time   `db:"not_after" op:"<"`
	RevokedAt    *Time   `db:"revoked_at"`
	RevokedAfter *Time   `db:"revoked_at" op:">"`
}

// PKITerms is what a profile gives.
type PKITerms struct {
	Organization        string                     `json:"organization,omitzero"`
	SANURIPrefix        string                     `json:"san_uri_prefix,omitzero"`
	AllowServerUse      bool                       `json:"allow_server_use,omitzero"`
	DefaultValidSeconds int64                      `json:"default_valid_seconds,omitzero"`
	MaxValidSeconds     int64                      `json:"max_valid_seconds,omitzero"`
	Permissions         []accountserver.Permission `json:"permissions,omitzero"`
	// With a project, Tenant is the project's.
	Tenant      string `json:"tenant,omitzero"`
	ProjectID   string `json:"project_id,omitzero"`
	ProjectSlug string `json:"project_slug,omitzero"`
}

// PKIProfile lets users have certificates issued to themselves.
type PKIProfile struct {
	ID        string         `db:"id" key:"true"`
	Name      string         `db:"name"`
	CA        string         `db:"ca"`
	Terms     JSON[PKITerms] `db:"terms"`
	Disabled  bool           `db:"disabled"`
	CreatedAt Time           `db:"created_at"`
}

// PKIProfileFilter chooses profiles.
type PKIProfileFilter struct {
	IDs       []string `db:"id"`
	Name      *string  `db:"name"`
	AfterName *string  `db:"name" op:">"`
	Disabled  *bool    `db:"disabled"`
}

// PKITarget aims a profile at one user or one group, whose name it holds.
type PKITarget struct {
	ProfileID string `db:"profile_id" key:"true"`
	UserID    string `db:"user_id" key:"true"`
	GroupID   string `db:"group_id" key:"true"`
	Name      string `db:"name"`
}

// PKITargetFilter chooses targets.
type PKITargetFilter struct {
	ProfileID *string  `db:"profile_id"`
	UserID    *string  `db:"user_id"`
	GroupIDs  []string `db:"group_id"`
}
