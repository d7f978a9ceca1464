package api

import (
	"time"

	"accountserver"
)

var (
	sshManage = Access{Permission: accountserver.PermissionSSHWrite}
	// These two also admit any user, to what is its own.
	sshOwnRead  = Access{Permission: accountserver.PermissionSSHRead, Owner: true}
	sshOwnWrite = Access{Permission: accountserver.PermissionSSHWrite, Owner: true}
)

// SSHAlgorithm is the kind of key that an SSH CA has.
type SSHAlgorithm string

// The algorithms of an SSH CA.
const (
	SSHEd25519 SSHAlgorithm = "ed25519"
	SSHECDSA   SSHAlgorithm = "ecdsa"
	SSHRSA     SSHAlgorithm = "rsa"
)

// Values lists every algorithm.
func (SSHAlgorithm) Values() []string {
	return []string{string(SSHEd25519), string(SSHECDSA), string(SSHRSA)}
}

// SSHCA is a certificate authority for users' SSH keys.
type SSHCA struct {
	Name            string       `json:"name" jsonschema:"Its name."`
	Algorithm       SSHAlgorithm `json:"algorithm" jsonschema:"The kind of its key."`
	PublicKey       string       `json:"public_key" jsonschema:"One line for sshd's TrustedUserCAKeys."`
	Fingerprint     string       `json:"fingerprint" jsonschema:"The key's SHA-256 fingerprint."`
	AllowUserSign   bool         `json:"allow_user_sign" jsonschema:"Whether users without ssh.write may have their keys signed."`
	MaxValidSeconds int64        `json:"max_valid_seconds" jsonschema:"The longest validity of a certificate."`
	Disabled        bool         `json:"disabled" jsonschema:"A disabled CA signs nothing, and still serves its KRL."`
	CreatedAt       time.Time    `json:"created_at" jsonschema:"When it was made."`
}

// SSHCAReply holds a CA.
type SSHCAReply struct {
	CA SSHCA `json:"ca" jsonschema:"The CA."`
}

// SSHCACreate makes a CA.
var SSHCACreate = declare[SSHCACreateRequest, SSHCAReply](Descriptor{
	Path:    "ssh/ca/create",
	Summary: "Create a CA for users' SSH keys. Its private key never leaves the server.",
	Access:  sshManage,
	Write:   true,
})

// SSHCACreateRequest describes a new CA.
type SSHCACreateRequest struct {
	Name            string       `json:"name" jsonschema:"Its name, which is part of the KRL's path."`
	Algorithm       SSHAlgorithm `json:"algorithm,omitzero" jsonschema:"ed25519 by default. ecdsa is P-256; rsa has 3,072 bits and signs with SHA-512."`
	AllowUserSign   bool         `json:"allow_user_sign,omitzero" jsonschema:"Let users without ssh.write have their keys signed."`
	MaxValidSeconds *int64       `json:"max_valid_seconds,omitzero" jsonschema:"The longest validity of a certificate: 8 hours by default, 366 days at most."`
}

// SSHCAUpdate changes a CA.
var SSHCAUpdate = declare[SSHCAUpdateRequest, SSHCAReply](Descriptor{
	Path:    "ssh/ca/update",
	Summary: "Change or disable an SSH CA. Certificates that it has signed stay as they are.",
	Access:  sshManage,
	Write:   true,
})

// SSHCAUpdateRequest holds the fields to change.
type SSHCAUpdateRequest struct {
	CA              string `json:"ca" jsonschema:"The CA's name."`
	AllowUserSign   *bool  `json:"allow_user_sign,omitzero" jsonschema:"Let users without ssh.write have their keys signed."`
	MaxValidSeconds *int64 `json:"max_valid_seconds,omitzero" jsonschema:"The longest validity of a certificate."`
	Disabled        *bool  `json:"disabled,omitzero" jsonschema:"Stop signing."`
}

// SSHCAList lists CAs.
var SSHCAList = declare[SSHCAListRequest, SSHCAListReply](Descriptor{
	Path:    "ssh/ca/list",
	Summary: "List the SSH CAs by name. A user without the permission gets those that allow self-service.",
	Access:  sshOwnRead,
})

// SSHCAListRequest chooses a page.
type SSHCAListRequest struct{ Page }

// SSHCAListReply is a page of CAs.
type SSHCAListReply struct {
	CAs []SSHCA `json:"cas" jsonschema:"The CAs."`
	More
}

// SSHGrant gives principals to a user or a group.
type SSHGrant struct {
	ID              string    `json:"id" jsonschema:"Its id."`
	CA              string    `json:"ca" jsonschema:"The CA that signs for it."`
	Principals      []string  `json:"principals" jsonschema:"The principals that it gives."`
	OwnName         bool      `json:"own_name,omitzero" jsonschema:"Whether it also gives each holder its own name."`
	Username        string    `json:"username,omitzero" jsonschema:"The user that has it."`
	Group           string    `json:"group,omitzero" jsonschema:"The group whose members have it."`
	ValidAfter      time.Time `json:"valid_after,omitzero" jsonschema:"When it begins."`
	ValidBefore     time.Time `json:"valid_before,omitzero" jsonschema:"When it ends."`
	MaxValidSeconds int64     `json:"max_valid_seconds,omitzero" jsonschema:"The longest validity of a certificate that rests on it."`
	MaxUses         int64     `json:"max_uses,omitzero" jsonschema:"How many certificates may rest on it."`
	Uses            int64     `json:"uses" jsonschema:"How many do."`
	Reason          string    `json:"reason,omitzero" jsonschema:"Why it was given. Only holders of the permission see it."`
	CreatedAt       time.Time `json:"created_at" jsonschema:"When it was made."`
	LastUsedAt      time.Time `json:"last_used_at,omitzero" jsonschema:"When it was last used."`
	RevokedAt       time.Time `json:"revoked_at,omitzero" jsonschema:"When it was revoked."`
}

// SSHGrantReply holds a grant.
type SSHGrantReply struct {
	Grant SSHGrant `json:"grant" jsonschema:"The grant."`
}

// SSHGrantCreate gives principals.
var SSHGrantCreate = declare[SSHGrantCreateRequest, SSHGrantReply](Descriptor{
	Path:    "ssh/grant/create",
	Summary: "Give SSH principals to a user or a group.",
	Access:  sshManage,
	Write:   true,
})

// SSHGrantCreateRequest describes a new grant.
type SSHGrantCreateRequest struct {
	CA              string     `json:"ca" jsonschema:"The CA's name."`
	Principals      []string   `json:"principals" jsonschema:"The principals to give: at least one, unless own_name is set."`
	Username        string     `json:"username,omitzero" jsonschema:"The user to give them to. Send this or group."`
	Group           string     `json:"group,omitzero" jsonschema:"The group to give them to."`
	ValidAfter      *time.Time `json:"valid_after,omitzero" jsonschema:"When it begins; now by default."`
	ValidBefore     *time.Time `json:"valid_before,omitzero" jsonschema:"When it ends; never by default. No certificate outlives it."`
	MaxValidSeconds *int64     `json:"max_valid_seconds,omitzero" jsonschema:"The longest validity of a certificate, where that is less than the CA's."`
	MaxUses         int64      `json:"max_uses,omitzero" jsonschema:"How many certificates may rest on it, over all of a group's members. 0 is no limit."`
	Reason          string     `json:"reason,omitzero" jsonschema:"Why it is given."`
	OwnName         bool       `json:"own_name,omitzero" jsonschema:"Give each holder its own name as a principal. Never root."`
}

// SSHGrantRevoke ends a grant.
var SSHGrantRevoke = declare[SSHGrantRequest, SSHGrantReply](Descriptor{
	Path:    "ssh/grant/revoke",
	Summary: "End an SSH grant, and revoke the certificates that rest on it.",
	Access:  sshManage,
	Write:   true,
	Deletes: true,
})

// SSHGrantRequest names a grant.
type SSHGrantRequest struct {
	GrantID string `json:"grant_id" jsonschema:"The grant's id."`
}

// SSHGrantList lists grants.
var SSHGrantList = declare[SSHGrantListRequest, SSHGrantListReply](Descriptor{
	Path:    "ssh/grant/list",
	Summary: "List SSH grants, oldest first. A user without the permission gets its own.",
	Access:  sshOwnRead,
})

// SSHGrantListRequest holds the filters of SSHGrantList.
type SSHGrantListRequest struct {
	CA       string `json:"ca,omitzero" jsonschema:"The CA's name."`
	Username string `json:"username,omitzero" jsonschema:"Those that this user has, itself or through a group."`
	Group    string `json:"group,omitzero" jsonschema:"Those given to this group."`
	Page
}

// SSHGrantListReply is a page of grants.
type SSHGrantListReply struct {
	Grants []SSHGrant `json:"grants" jsonschema:"The grants."`
	More
}

// SSHIssuance is the record of a certificate.
type SSHIssuance struct {
	ID           string    `json:"id,omitzero" jsonschema:"Its id. A dry run has none."`
	CA           string    `json:"ca" jsonschema:"The CA that signed it."`
	Serial       int64     `json:"serial,omitzero" jsonschema:"The random serial number, as sshd logs it."`
	Username     string    `json:"username,omitzero" jsonschema:"Its subject and key id, until that user is deleted."`
	Fingerprint  string    `json:"fingerprint,omitzero" jsonschema:"The SHA-256 fingerprint of the key that was signed."`
	Principals   []string  `json:"principals" jsonschema:"Its principals."`
	GrantIDs     []string  `json:"grant_ids" jsonschema:"The grants that it rests on."`
	ValidAfter   time.Time `json:"valid_after" jsonschema:"When it begins."`
	ValidBefore  time.Time `json:"valid_before" jsonschema:"When it ends."`
	CreatedAt    time.Time `json:"created_at" jsonschema:"When it was signed."`
	RevokedAt    time.Time `json:"revoked_at,omitzero" jsonschema:"When it was revoked."`
	RevokeReason string    `json:"revoke_reason,omitzero" jsonschema:"Why it was revoked."`
}

// SSHSign signs the caller's key.
var SSHSign = declare[SSHSignRequest, SSHSignReply](Descriptor{
	Path:    "ssh/sign",
	Summary: "Sign the calling user's SSH key, for principals that it was granted. Without the permission, the CA must allow self-service.",
	Access:  sshOwnWrite,
	Write:   true,
})

// SSHSignRequest asks for a certificate.
type SSHSignRequest struct {
	CA           string   `json:"ca" jsonschema:"The CA's name."`
	PublicKey    string   `json:"public_key" text:"multiline" jsonschema:"The content of a .pub file."`
	Principals   []string `json:"principals,omitzero" jsonschema:"The principals wanted; by default, all that are granted."`
	ValidSeconds *int64   `json:"valid_seconds,omitzero" jsonschema:"The validity wanted. It is cut to the longest allowed, which is the default."`
}

// SSHSignReply holds a certificate.
type SSHSignReply struct {
	Certificate string      `json:"certificate,omitzero" jsonschema:"One OpenSSH line, for KEY-cert.pub. A dry run has none."`
	Issuance    SSHIssuance `json:"issuance" jsonschema:"What it says."`
}

// SSHCertificateList lists issuances.
var SSHCertificateList = declare[SSHCertificateListRequest, SSHCertificateListReply](Descriptor{
	Path:    "ssh/certificate/list",
	Summary: "List the SSH certificates that were signed, newest first. A user without the permission gets its own.",
	Access:  sshOwnRead,
})

// SSHCertificateListRequest holds the filters of SSHCertificateList.
type SSHCertificateListRequest struct {
	CA       string `json:"ca,omitzero" jsonschema:"The CA's name."`
	Username string `json:"username,omitzero" jsonschema:"The subject."`
	Serial   int64  `json:"serial,omitzero" jsonschema:"The serial number."`
	Page
}

// SSHCertificateListReply is a page of issuances.
type SSHCertificateListReply struct {
	Issuances []SSHIssuance `json:"issuances" jsonschema:"The records of the certificates."`
	More
}

// SSHCertificateRevoke revokes a certificate.
var SSHCertificateRevoke = declare[SSHCertificateRevokeRequest, SSHIssuanceReply](Descriptor{
	Path:    "ssh/certificate/revoke",
	Summary: "Put an SSH certificate on its CA's revocation list. A user may revoke its own.",
	Access:  sshOwnWrite,
	Write:   true,
	Deletes: true,
})

// SSHCertificateRevokeRequest names a certificate.
type SSHCertificateRevokeRequest struct {
	CertificateID string `json:"certificate_id" jsonschema:"The id of its issuance."`
	Reason        string `json:"reason,omitzero" jsonschema:"Why it is revoked."`
}

// SSHIssuanceReply holds an issuance.
type SSHIssuanceReply struct {
	Issuance SSHIssuance `json:"issuance" jsonschema:"The record of the certificate."`
}
