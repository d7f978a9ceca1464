package api

import (
	"time"

	"accountserver"
)

// CertStatus is the state of a certificate that is ordered by ACME.
type CertStatus string

// The statuses. A certificate that has run out stays issued.
const (
	CertPending CertStatus = "pending"
	CertIssued  CertStatus = "issued"
	CertFailed  CertStatus = "failed"
	CertRevoked CertStatus = "revoked"
)

// Values lists every status of a certificate.
func (CertStatus) Values() []string { return []string{"pending", "issued", "failed", "revoked"} }

// Cert is an order, and the certificate that came of it.
type Cert struct {
	ID                string       `json:"id" jsonschema:"Never changes. A renewal has an id of its own."`
	Status            CertStatus   `json:"status" jsonschema:"One that has run out stays issued: see not_after."`
	Username          string       `json:"username,omitzero" jsonschema:"The user that it belongs to."`
	Profile           string       `json:"profile,omitzero" jsonschema:"The profile that ordered it, if it is no user's."`
	Names             []string     `json:"names" jsonschema:"Its DNS names."`
	HasKey            bool         `json:"has_key" jsonschema:"Whether cert/get_key can give its private key."`
	Current           bool         `json:"current" jsonschema:"Whether it is issued and nothing has replaced it."`
	ChainPEM          string       `json:"chain_pem,omitzero" jsonschema:"The certificate, then its issuers. Lists leave it out."`
	Serial            string       `json:"serial,omitzero" jsonschema:"Its serial number, in hex."`
	NotBefore         time.Time    `json:"not_before,omitzero" jsonschema:"The start of its life."`
	NotAfter          time.Time    `json:"not_after,omitzero" jsonschema:"The end of its life."`
	RenewAt           time.Time    `json:"renew_at,omitzero" jsonschema:"When the server will order its renewal."`
	RenewsID          string       `json:"renews_id,omitzero" jsonschema:"The certificate that this one renews."`
	WaitUntil         time.Time    `json:"wait_until,omitzero" jsonschema:"When the turn of this pending order comes, under the zone's budget or the CA's rate limit."`
	RenewalID         string       `json:"renewal_id,omitzero" jsonschema:"The certificate, pending or issued, that follows this one."`
	Challenges        []CertRecord `json:"challenges,omitzero" jsonschema:"The TXT records that the order needs now."`
	AwaitingRecords   bool         `json:"awaiting_records,omitzero" jsonschema:"Publish the challenges yourself, then call cert/continue."`
	LastError         string       `json:"last_error,omitzero" jsonschema:"What last went wrong with its order, renewal or revocation."`
	RevokedAt         time.Time    `json:"revoked_at,omitzero" jsonschema:"When its revocation was asked for."`
	RevocationPending bool         `json:"revocation_pending,omitzero" jsonschema:"The CA has not yet confirmed the revocation."`
	CreatedAt         time.Time    `json:"created_at" jsonschema:"When it was ordered."`
}

// CertRecord is the TXT record that answers a challenge.
type CertRecord struct {
	Name  string `json:"name" jsonschema:"The record's name. Several values may share one."`
	Value string `json:"value" jsonschema:"The record's text."`
}

// CertRequest names a certificate.
type CertRequest struct {
	CertificateID string `json:"certificate_id" jsonschema:"The certificate's id."`
}

// CertReply holds a certificate.
type CertReply struct {
	Certificate Cert `json:"certificate" jsonschema:"The certificate."`
}

// CertOrder orders a user's certificate.
var CertOrder = declare[CertOrderRequest, CertReply](Descriptor{
	Path:    "cert/order",
	Summary: "Order a certificate for a user's subdomain and its wildcard. It is issued in the background.",
	Access:  Access{Permission: accountserver.PermissionCertWrite, Owner: true},
	Target:  TargetUser, Effect: EffectEdit,
	Write: true,
})

// CertOrderRequest is the request of CertOrder.
type CertOrderRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	CSR      string `json:"csr,omitzero" text:"multiline" jsonschema:"A request in PEM, for names in the user's subdomain. Without it the server makes and keeps the key."`
}

// CertGet reads a certificate.
var CertGet = declare[CertRequest, CertReply](Descriptor{
	Path:    "cert/get",
	Summary: "Get a certificate, or the state of its order.",
	Access:  Access{Permission: accountserver.PermissionCertRead, Scoped: true, Owner: true},
})

// CertList lists certificates.
var CertList = declare[CertListRequest, CertListReply](Descriptor{
	Path:    "cert/list",
	Summary: "List certificates, newest first. A user without the permission gets its own.",
	Access:  Access{Permission: accountserver.PermissionCertRead, Scoped: true, Owner: true},
})

// CertListRequest holds the filters of CertList.
type CertListRequest struct {
	Username string     `json:"username,omitzero" jsonschema:"The user that they belong to."`
	Profile  string     `json:"profile,omitzero" jsonschema:"The profile that ordered them."`
	Status   CertStatus `json:"status,omitzero" jsonschema:"The status."`
	Current  bool       `json:"current,omitzero" jsonschema:"Only those that are issued and have not been replaced."`
	Page
}

// CertListReply is a page of certificates.
type CertListReply struct {
	Certificates []Cert `json:"certificates" jsonschema:"The certificates."`
	More
}

// CertGetKey hands out a private key. It is a write so that it is audited.
var CertGetKey = declare[CertRequest, CertKeyReply](Descriptor{
	Path:             "cert/get_key",
	Summary:          "Get the private key that the server made for an issued certificate. Every use is audited.",
	Access:           Access{Permission: accountserver.PermissionCertKey, Scoped: true, Owner: true},
	Write:            true,
	SpendsCredential: true,
})

// CertKeyReply is what a TLS server needs.
type CertKeyReply struct {
	PrivateKeyPEM string `json:"private_key_pem" secret:"true" jsonschema:"The private key, as PKCS #8."`
	ChainPEM      string `json:"chain_pem" jsonschema:"The certificate, then its issuers."`
}

// CertRenew orders a certificate again.
var CertRenew = declare[CertRequest, CertReply](Descriptor{
	Path:    "cert/renew",
	Summary: "Order a certificate again, and return the new one, or the renewal that is under way. The old one stays valid.",
	Access:  Access{Permission: accountserver.PermissionCertWrite, Scoped: true, Owner: true},
	Write:   true,
})

// CertRevoke revokes a certificate.
var CertRevoke = declare[CertRevokeRequest, CertReply](Descriptor{
	Path:    "cert/revoke",
	Summary: "Revoke a certificate and destroy its key, or cancel its order. The CA is told in the background.",
	Access:  Access{Permission: accountserver.PermissionCertWrite, Scoped: true, Owner: true},
	Write:   true,
	Deletes: true,
})

// CertRevokeReason is what the CA is told.
type CertRevokeReason string

// Values lists every reason.
func (CertRevokeReason) Values() []string {
	return []string{"unspecified", "key_compromise", "superseded", "cessation_of_operation"}
}

// CertRevokeRequest is the request of CertRevoke.
type CertRevokeRequest struct {
	CertificateID string           `json:"certificate_id" jsonschema:"The certificate's id."`
	Reason        CertRevokeReason `json:"reason,omitzero" jsonschema:"What the CA is told: unspecified by default."`
}

// CertContinue resumes an order whose challenges a person publishes.
var CertContinue = declare[CertRequest, CertReply](Descriptor{
	Path:    "cert/continue",
	Summary: "Go on with an order of a manual profile, once its challenges are published.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})
