package api

import (
	"time"

	"accountserver"
)

var (
	pkiRead   = Access{Permission: accountserver.PermissionPKIRead}
	pkiManage = Access{Permission: accountserver.PermissionPKIWrite}
	// These two also admit any user, to what is its own.
	pkiOwnRead  = Access{Permission: accountserver.PermissionPKIRead, Owner: true}
	pkiOwnWrite = Access{Permission: accountserver.PermissionPKIWrite, Owner: true}
)

// PKIAlgorithm is the kind of key that the server makes.
type PKIAlgorithm string

// The algorithms of the keys that the server makes.
const (
	PKIECDSA   PKIAlgorithm = "ecdsa"
	PKIEd25519 PKIAlgorithm = "ed25519"
	PKIRSA     PKIAlgorithm = "rsa"
)

// Values lists every algorithm.
func (PKIAlgorithm) Values() []string {
	return []string{string(PKIECDSA), string(PKIEd25519), string(PKIRSA)}
}

// PKICA is an X.509 certificate authority.
type PKICA struct {
	Name           string    `json:"name" jsonschema:"Its name."`
	Parent         string    `json:"parent,omitzero" jsonschema:"The CA of this server that signed it."`
	CertificateID  string    `json:"certificate_id,omitzero" jsonschema:"The record of an intermediate's certificate, by which it is revoked."`
	Subject        string    `json:"subject" jsonschema:"Its distinguished name."`
	Fingerprint    string    `json:"fingerprint" jsonschema:"The SHA-256 of its certificate, in hex."`
	CertificatePEM string    `json:"certificate_pem,omitzero" jsonschema:"Its certificate. A dry run that would make it leaves it out."`
	ChainPEM       string    `json:"chain_pem,omitzero" jsonschema:"Its certificate, followed by those of its issuers."`
	CRLURL         string    `json:"crl_url,omitzero" jsonschema:"What its certificates name as the address of its CRL."`
	Trusted        bool      `json:"trusted" jsonschema:"Whether its self-service certificates can call this server."`
	Disabled       bool      `json:"disabled" jsonschema:"Neither it nor a CA below it issues, or admits a caller. It still serves its CRL."`
	NotAfter       time.Time `json:"not_after" jsonschema:"When it, or the first of its issuers, expires."`
	CreatedAt      time.Time `json:"created_at" jsonschema:"When it was made or imported."`
	RevokedAt      time.Time `json:"revoked_at,omitzero" jsonschema:"When its parent revoked it."`
}

// PKICAReply holds a CA.
type PKICAReply struct {
	CA PKICA `json:"ca" jsonschema:"The CA."`
}

// PKICACreate makes a CA.
var PKICACreate = declare[PKICACreateRequest, PKICAReply](Descriptor{
	Path:    "pki/ca/create",
	Summary: "Create a root or an intermediate X.509 CA. Its private key never leaves the server.",
	Access:  pkiManage,
	Write:   true,
})

// PKICACreateRequest describes a new CA.
type PKICACreateRequest struct {
	Name          string       `json:"name" jsonschema:"Its name, which is part of the CRL's path."`
	Parent        string       `json:"parent,omitzero" jsonschema:"The CA that signs it. Without one it is a root."`
	CommonName    string       `json:"common_name,omitzero" jsonschema:"The subject's common name: its name by default."`
	Organization  string       `json:"organization,omitzero" jsonschema:"The subject's organisation."`
	Algorithm     PKIAlgorithm `json:"algorithm,omitzero" jsonschema:"ecdsa (P-256) by default. rsa has 3,072 bits."`
	ValidSeconds  *int64       `json:"valid_seconds,omitzero" jsonschema:"10 years by default, 30 at most, and never beyond its parent."`
	MaxPathLength *int64       `json:"max_path_length,omitzero" jsonschema:"How many levels of CAs there may be below it, up to 5: by default 2 for a root, and 0 for an intermediate."`
	CRLURL        string       `json:"crl_url,omitzero" jsonschema:"An address of its CRL, for its certificates to name."`
}

// PKICAImport brings in a CA.
var PKICAImport = declare[PKICAImportRequest, PKICAReply](Descriptor{
	Path:    "pki/ca/import",
	Summary: "Import an X.509 CA with its private key, which never leaves the server again.",
	Access:  pkiManage,
	Write:   true,
})

// PKICAImportRequest holds a CA that was made elsewhere.
type PKICAImportRequest struct {
	Name          string `json:"name" jsonschema:"Its name, which is part of the CRL's path."`
	ChainPEM      string `json:"chain_pem" text:"multiline" jsonschema:"Its certificate, followed by those of any issuers."`
	PrivateKeyPEM string `json:"private_key_pem" text:"multiline" secret:"true" jsonschema:"Its key, not encrypted."`
	CRLURL        string `json:"crl_url,omitzero" jsonschema:"An address of its CRL, for its certificates to name."`
}

// PKICAGet reads a CA.
var PKICAGet = declare[PKICARequest, PKICAReply](Descriptor{
	Path:    "pki/ca/get",
	Summary: "Get an X.509 CA with its chain.",
	Access:  pkiRead,
})

// PKICARequest names a CA.
type PKICARequest struct {
	CA string `json:"ca" jsonschema:"The CA's name."`
}

// PKICAList lists CAs.
var PKICAList = declare[PKICAListRequest, PKICAListReply](Descriptor{
	Path:    "pki/ca/list",
	Summary: "List the X.509 CAs by name.",
	Access:  pkiRead,
})

// PKICAListRequest chooses a page.
type PKICAListRequest struct{ Page }

// PKICAListReply is a page of CAs.
type PKICAListReply struct {
	CAs []PKICA `json:"cas" jsonschema:"The CAs."`
	More
}

// PKICAUpdate changes a CA.
var PKICAUpdate = declare[PKICAUpdateRequest, PKICAReply](Descriptor{
	Path:    "pki/ca/update",
	Summary: "Disable, enable or trust an X.509 CA. Trusting it needs admin, as does enabling one that is, or is above, a trusted one.",
	Access:  pkiManage,
	Write:   true,
})

// PKICAUpdateRequest holds the fields to change.
type PKICAUpdateRequest struct {
	CA       string  `json:"ca" jsonschema:"The CA's name."`
	Trusted  *bool   `json:"trusted,omitzero" jsonschema:"Let its self-service certificates call this server. CAs below it do not inherit this."`
	Disabled *bool   `json:"disabled,omitzero" jsonschema:"Stop it, and the CAs below it, from issuing and from admitting callers."`
	CRLURL   *string `json:"crl_url,omitzero" jsonschema:"An address of its CRL, for later certificates to name. Empty is none."`
}
