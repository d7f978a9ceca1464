package api

import "time"

// PKIStatus is whether a certificate is good. It says nothing of its issuers.
type PKIStatus string

// The statuses of a certificate.
const (
	PKIValid   PKIStatus = "valid"
	PKIExpired PKIStatus = "expired"
	// PKISuspended lasts while the certificate's user is disabled.
	PKISuspended PKIStatus = "suspended"
	PKIRevoked   PKIStatus = "revoked"
)

// Values lists every status.
func (PKIStatus) Values() []string {
	return []string{string(PKIValid), string(PKIExpired), string(PKISuspended), string(PKIRevoked)}
}

// PKISource is how a certificate came to be recorded.
type PKISource string

// The sources of a certificate.
const (
	PKIIssued      PKISource = "issued"
	PKIImported    PKISource = "imported"
	PKISelfService PKISource = "self_service"
	PKIListener    PKISource = "listener"
)

// Values lists every source.
func (PKISource) Values() []string {
	return []string{string(PKIIssued), string(PKIImported), string(PKISelfService), string(PKIListener)}
}

// PKIReason is why a certificate was revoked, after RFC 5280.
type PKIReason string

// The reasons for a revocation.
const (
	PKIUnspecified          PKIReason = "unspecified"
	PKIKeyCompromise        PKIReason = "key_compromise"
	PKICACompromise         PKIReason = "ca_compromise"
	PKIAffiliationChanged   PKIReason = "affiliation_changed"
	PKISuperseded           PKIReason = "superseded"
	PKICessationOfOperation PKIReason = "cessation_of_operation"
	PKIPrivilegeWithdrawn   PKIReason = "privilege_withdrawn"
)

// Values lists every reason.
func (PKIReason) Values() []string {
	return []string{
		string(PKIUnspecified), string(PKIKeyCompromise), string(PKICACompromise), string(PKIAffiliationChanged),
		string(PKISuperseded), string(PKICessationOfOperation), string(PKIPrivilegeWithdrawn),
	}
}

// PKIUsage is the side of a TLS connection that a certificate is good for.
type PKIUsage string

// The usages of a certificate.
const (
	PKIClient PKIUsage = "client"
	PKIServer PKIUsage = "server"
)

// Values lists every usage.
func (PKIUsage) Values() []string { return []string{string(PKIClient), string(PKIServer)} }

// PKINames is the subject's alternative names.
type PKINames struct {
	DNSNames       []string `json:"dns_names,omitzero" jsonschema:"Host names, which may begin with a wildcard label."`
	IPAddresses    []string `json:"ip_addresses,omitzero" jsonschema:"IPv4 or IPv6 addresses."`
	EmailAddresses []string `json:"email_addresses,omitzero" jsonschema:"Mail addresses."`
	URIs           []string `json:"uris,omitzero" jsonschema:"Absolute URIs."`
}

// PKICertificate is the record of a certificate. Once its user is deleted, it
// keeps no name.
type PKICertificate struct {
	ID          string    `json:"id" jsonschema:"Its id."`
	CA          string    `json:"ca,omitzero" jsonschema:"The CA of this server that signed it."`
	Serial      string    `json:"serial" jsonschema:"Its serial number, in hex."`
	Fingerprint string    `json:"fingerprint" jsonschema:"Its SHA-256, in hex."`
	Source      PKISource `json:"source" jsonschema:"How it came to be recorded."`
	Status      PKIStatus `json:"status" jsonschema:"Whether it is good, whatever became of its CA. It is suspended while its user is disabled."`
	CommonName  string    `json:"common_name,omitzero" jsonschema:"The subject's common name."`
	PKINames
	Usages       []PKIUsage   `json:"usages,omitzero" jsonschema:"What it is good for."`
	IsCA         bool         `json:"is_ca" jsonschema:"Whether it is a CA's."`
	NotBefore    time.Time    `json:"not_before" jsonschema:"When it begins."`
	NotAfter     time.Time    `json:"not_after" jsonschema:"When it ends."`
	Username     string       `json:"username,omitzero" jsonschema:"The user who requested it."`
	Issuance     *PKIIssuance `json:"issuance,omitzero" jsonschema:"The terms of a self-service certificate."`
	RenewsID     string       `json:"renews_id,omitzero" jsonschema:"The id of the certificate that it renews."`
	CreatedAt    time.Time    `json:"created_at" jsonschema:"When it was recorded."`
	RevokedAt    time.Time    `json:"revoked_at,omitzero" jsonschema:"When it was revoked or suspended."`
	RevokeReason PKIReason    `json:"revoke_reason,omitzero" jsonschema:"Why it was revoked."`
}

// PKIIssuance is a profile as it stood when a certificate was issued. Its
// permissions are no more than those of the key that asked.
type PKIIssuance struct {
	Profile string `json:"profile" jsonschema:"The profile's name."`
	PKITerms
}

// PKICertificateReply holds a certificate. A dry run leaves out all that is in PEM.
type PKICertificateReply struct {
	Certificate    PKICertificate `json:"certificate" jsonschema:"Its record."`
	CertificatePEM string         `json:"certificate_pem,omitzero" jsonschema:"The certificate. A dry run leaves it out."`
	ChainPEM       string         `json:"chain_pem,omitzero" jsonschema:"The certificate, followed by those of its issuers."`
	PrivateKeyPEM  string         `json:"private_key_pem,omitzero" secret:"true" jsonschema:"A key that the server has just made. No other call gives it again."`
}

// PKIKey chooses the key of a certificate. At most one field may be given.
type PKIKey struct {
	CSR       string       `json:"csr,omitzero" text:"multiline" jsonschema:"A certificate request in PEM. Only its key is used."`
	Algorithm PKIAlgorithm `json:"algorithm,omitzero" jsonschema:"The kind of key to make instead: ecdsa (P-256), ed25519, or rsa of 3,072 bits."`
}

// PKICertificateIssue signs a certificate.
var PKICertificateIssue = declare[PKICertificateIssueRequest, PKICertificateReply](Descriptor{
	Path:    "pki/certificate/issue",
	Summary: "Issue a certificate for any names. It never acts as a user. With no csr, an ECDSA key is made.",
	Access:  pkiManage,
	Write:   true,
})

// PKICertificateIssueRequest describes a new certificate.
type PKICertificateIssueRequest struct {
	CA           string `json:"ca" jsonschema:"The CA's name."`
	CommonName   string `json:"common_name" jsonschema:"The subject's common name."`
	Organization string `json:"organization,omitzero" jsonschema:"The subject's organisation."`
	PKINames
	Usages       []PKIUsage `json:"usages,omitzero" jsonschema:"What it is good for: client by default. A server's needs an alternative name."`
	ValidSeconds *int64     `json:"valid_seconds,omitzero" jsonschema:"90 days by default, and never beyond its CA."`
	PKIKey
}

// PKICertificateRequestOwn is self-service.
var PKICertificateRequestOwn = declare[PKICertificateRequestOwnRequest, PKICertificateReply](Descriptor{
	Path:    "pki/certificate/request",
	Summary: "Get a certificate whose subject is the caller, by a profile that is aimed at it. With no csr, an ECDSA key is made.",
	Access:  pkiOwnWrite,
	Write:   true,
})

// PKICertificateRequestOwnRequest has no field for a name.
type PKICertificateRequestOwnRequest struct {
	Profile      string `json:"profile" jsonschema:"The profile's name."`
	ServerUse    bool   `json:"server_use,omitzero" jsonschema:"Make it good for a TLS server too, if the profile allows that."`
	ValidSeconds *int64 `json:"valid_seconds,omitzero" jsonschema:"The profile's default if left out. It is cut to the profile's longest, and to the end of the CA, the user and the caller's API key."`
	PKIKey
}

// PKICertificateImport records a certificate.
var PKICertificateImport = declare[PKICertificateImportRequest, PKICertificateReply](Descriptor{
	Path:    "pki/certificate/import",
	Summary: "Record a certificate that was issued elsewhere. If a CA of this server signed it, it can be renewed and revoked.",
	Access:  pkiManage,
	Write:   true,
})

// PKICertificateImportRequest holds a certificate.
type PKICertificateImportRequest struct {
	ChainPEM string `json:"chain_pem" text:"multiline" jsonschema:"The certificate, followed by those of any issuers."`
}

// PKICertificateGet reads a certificate.
var PKICertificateGet = declare[PKICertificateRequest, PKICertificateReply](Descriptor{
	Path:    "pki/certificate/get",
	Summary: "Get a certificate with its chain.",
	Access:  pkiOwnRead,
})

// PKICertificateRequest names a certificate.
type PKICertificateRequest struct {
	CertificateID string `json:"certificate_id" jsonschema:"The certificate's id."`
}

// PKICertificateSearch lists certificates.
var PKICertificateSearch = declare[PKICertificateSearchRequest, PKICertificateSearchReply](Descriptor{
	Path:    "pki/certificate/search",
	Summary: "Search the certificates, newest first. A user without the permission gets its own.",
	Access:  pkiOwnRead,
})

// PKICertificateSearchRequest holds conditions, all of which must hold.
type PKICertificateSearchRequest struct {
	Pattern       string     `json:"pattern,omitzero" jsonschema:"Matches the common name or an alternative name, in any letter case. * is the only wildcard."`
	CA            string     `json:"ca,omitzero" jsonschema:"The CA's name."`
	Username      string     `json:"username,omitzero" jsonschema:"The user who requested them."`
	Profile       string     `json:"profile,omitzero" jsonschema:"The name of their profile."`
	Serial        string     `json:"serial,omitzero" jsonschema:"A serial number, in hex."`
	Fingerprint   string     `json:"fingerprint,omitzero" jsonschema:"A SHA-256, in hex."`
	Status        PKIStatus  `json:"status,omitzero" jsonschema:"Their status."`
	ExpiresBefore *time.Time `json:"expires_before,omitzero" jsonschema:"A time before which they end."`
	Page
}

// PKICertificateSearchReply is a page of certificates. It may be short while more remain.
type PKICertificateSearchReply struct {
	Certificates []PKICertificate `json:"certificates" jsonschema:"Their records."`
	More
}

// PKICertificateRenew issues a certificate again.
var PKICertificateRenew = declare[PKICertificateRenewRequest, PKICertificateReply](Descriptor{
	Path:    "pki/certificate/renew",
	Summary: "Issue a certificate again, for the same key unless csr or algorithm is given. Only its user can renew a self-service one, by the profile as it now stands.",
	Access:  pkiOwnWrite,
	Write:   true,
})

// PKICertificateRenewRequest names the certificate to renew.
type PKICertificateRenewRequest struct {
	CertificateID string `json:"certificate_id" jsonschema:"The certificate's id."`
	ValidSeconds  *int64 `json:"valid_seconds,omitzero" jsonschema:"By default as long as the old one had, or the profile's default."`
	RevokeOld     bool   `json:"revoke_old,omitzero" jsonschema:"Revoke the old one as superseded."`
	PKIKey
}

// PKICertificateRevoke revokes a certificate.
var PKICertificateRevoke = declare[PKICertificateRevokeRequest, PKICertificateReply](Descriptor{
	Path:    "pki/certificate/revoke",
	Summary: "Revoke a certificate, or an intermediate CA by its certificate_id.",
	Access:  pkiOwnWrite,
	Write:   true,
	Deletes: true,
})

// PKICertificateRevokeRequest names the certificate to revoke.
type PKICertificateRevokeRequest struct {
	CertificateID string    `json:"certificate_id" jsonschema:"The certificate's id."`
	Reason        PKIReason `json:"reason,omitzero" jsonschema:"The reason that the CRL gives: unspecified by default."`
}
