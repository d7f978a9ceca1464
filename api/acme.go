package api

import (
	"time"

	"accountserver"
)

// ACMESolver is how a profile's challenges get into DNS.
type ACMESolver string

// The solvers.
const (
	SolverPowerDNS ACMESolver = "powerdns"
	SolverManual   ACMESolver = "manual"
	SolverACMEDNS  ACMESolver = "acme_dns"
)

// Values lists every solver.
func (ACMESolver) Values() []string { return []string{"powerdns", "manual", "acme_dns"} }

// ACMEProfile is a CA, and a way to answer its challenges.
type ACMEProfile struct {
	Name             string     `json:"name" jsonschema:"Its name."`
	DirectoryURL     string     `json:"directory_url" jsonschema:"The CA's ACME directory."`
	Solver           ACMESolver `json:"solver" jsonschema:"How challenges get into DNS."`
	Email            string     `json:"email,omitzero" jsonschema:"The contact that the CA is given."`
	CAPEM            string     `json:"ca_pem,omitzero" jsonschema:"The roots that the directory's TLS certificate is checked against."`
	EABKeyID         string     `json:"eab_key_id,omitzero" jsonschema:"The key id of the external account binding."`
	ACMEDNSURL       string     `json:"acme_dns_url,omitzero" jsonschema:"The acme-dns server."`
	ACMEDNSSubdomain string     `json:"acme_dns_subdomain,omitzero" jsonschema:"The registration at the acme-dns server."`
	Disabled         bool       `json:"disabled" jsonschema:"Whether it orders and renews nothing."`
	CreatedAt        time.Time  `json:"created_at" jsonschema:"When it was made."`
}

// ACMEProfileSettings is what can change in a profile. What is left out stays.
type ACMEProfileSettings struct {
	Email    *string       `json:"email,omitzero" jsonschema:"The contact that the CA is given."`
	CAPEM    *string       `json:"ca_pem,omitzero" text:"multiline" jsonschema:"Roots to trust for the directory's TLS, in place of the system's."`
	EAB      *ACMEBinding  `json:"eab,omitzero" jsonschema:"The external account binding, for a CA that wants one."`
	ACMEDNS  *ACMEDNSLogin `json:"acme_dns,omitzero" jsonschema:"Needed by the solver acme_dns."`
	Disabled *bool         `json:"disabled,omitzero" jsonschema:"Whether it orders and renews nothing."`
}

// ACMEBinding ties the ACME account to a customer of the CA.
type ACMEBinding struct {
	KeyID   string `json:"key_id" jsonschema:"The key's id, from the CA."`
	HMACKey string `json:"hmac_key" secret:"true" jsonschema:"The key, in URL-safe base64."`
}

// ACMEDNSLogin is a registration at an acme-dns server.
type ACMEDNSLogin struct {
	URL       string `json:"url" jsonschema:"The server's API."`
	Username  string `json:"username" jsonschema:"The registration's username."`
	Password  string `json:"password" secret:"true" jsonschema:"The registration's password."`
	Subdomain string `json:"subdomain" jsonschema:"The registration's subdomain."`
}

// ACMEProfileRequest names a profile.
type ACMEProfileRequest struct {
	Profile string `json:"profile" jsonschema:"The profile's name."`
}

// ACMEProfileReply holds a profile.
type ACMEProfileReply struct {
	Profile ACMEProfile `json:"profile" jsonschema:"The profile."`
}

// ACMEProfileCreate adds a profile.
var ACMEProfileCreate = declare[ACMEProfileCreateRequest, ACMEProfileReply](Descriptor{
	Path:    "acme/profile/create",
	Summary: "Add a CA to order from, with a solver. Its first order agrees to the CA's terms.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// ACMEProfileCreateRequest is the request of ACMEProfileCreate.
type ACMEProfileCreateRequest struct {
	Name         string     `json:"name" jsonschema:"The profile's name."`
	DirectoryURL string     `json:"directory_url" jsonschema:"The CA's ACME directory, by https. It cannot be changed."`
	Solver       ACMESolver `json:"solver" jsonschema:"How challenges get into DNS. It cannot be changed."`
	ACMEProfileSettings
}

// ACMEProfileUpdate changes a profile.
var ACMEProfileUpdate = declare[ACMEProfileUpdateRequest, ACMEProfileReply](Descriptor{
	Path:    "acme/profile/update",
	Summary: "Change the settings of a profile.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// ACMEProfileUpdateRequest is the request of ACMEProfileUpdate.
type ACMEProfileUpdateRequest struct {
	Profile string `json:"profile" jsonschema:"The profile's name."`
	ACMEProfileSettings
}

// ACMEProfileGet reads a profile.
var ACMEProfileGet = declare[ACMEProfileRequest, ACMEProfileReply](Descriptor{
	Path:    "acme/profile/get",
	Summary: "Get a profile, without its secrets.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
})

// ACMEProfileList lists profiles.
var ACMEProfileList = declare[Page, ACMEProfileListReply](Descriptor{
	Path:    "acme/profile/list",
	Summary: "List the profiles by name.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
})

// ACMEProfileListReply is a page of profiles.
type ACMEProfileListReply struct {
	Profiles []ACMEProfile `json:"profiles" jsonschema:"The profiles."`
	More
}

// ACMEProfileDelete removes a profile.
var ACMEProfileDelete = declare[ACMEProfileRequest, Empty](Descriptor{
	Path:    "acme/profile/delete",
	Summary: "Remove a profile, with its ACME account and its certificates. None of them may be pending or valid.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
	Deletes: true,
})

// ACMEOrder orders a certificate that is no user's.
var ACMEOrder = declare[ACMEOrderRequest, CertReply](Descriptor{
	Path:    "acme/order",
	Summary: "Order a certificate for any names through a profile. The cert calls then work on it.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// ACMEOrderRequest is the request of ACMEOrder. It has names or a CSR.
type ACMEOrderRequest struct {
	Profile string   `json:"profile" jsonschema:"The profile's name."`
	Names   []string `json:"names,omitzero" jsonschema:"Up to 100 DNS names, which may be wildcards. The server makes and keeps the key."`
	CSR     string   `json:"csr,omitzero" text:"multiline" jsonschema:"A request in PEM, in place of names."`
}
