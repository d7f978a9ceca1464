package backend

import "accountserver/internal/secrets"

// ACMETables holds the certificates that are ordered by ACME.
type ACMETables interface {
	// ACMECertificates is ordered by ID, and so by age.
	ACMECertificates() Table[ACMECertificate, ACMECertificateFilter]
	// ACMECertificatesByEnd is the same rows, ordered by NotAfter.
	ACMECertificatesByEnd() Table[ACMECertificate, ACMECertificateFilter]
	// ACMEProfiles is ordered by Name.
	ACMEProfiles() Table[ACMEProfile, ACMEProfileFilter]
	ACMEAccounts() Table[ACMEAccount, ACMEAccountFilter]
	// ACMETurns is ordered by StartsAt.
	ACMETurns() Table[ACMETurn, ACMETurnFilter]
}

// ACMECertificate is one order, and the certificate that came of it. It belongs
// either to a user or to a profile.
type ACMECertificate struct {
	ID       string         `db:"id" key:"true"`
	UserID   string         `db:"user_id"`
	Username string         `db:"username"`
	Tenant   string         `db:"tenant"`
	Profile  string         `db:"profile"`
	Names    JSON[[]string] `db:"names"`
	Status   string         `db:"status"`
	// CSR is the caller's. Without one, Key is made at the order's first step.
	CSR       string         `db:"csr"`
	Key       secrets.Sealed `db:"private_key"`
	LastError string         `db:"last_error"`
	CreatedAt Time           `db:"created_at"`

	// Automatic marks a renewal that the server began, which counts against no limit of ours.
	Automatic bool `db:"automatic"`
	// WaitUntil is when a rate limit, ours or the CA's, lets a pending order go on.
	WaitUntil Time `db:"wait_until"`

	AccountID string `db:"account_id"`
	OrderURL  string `db:"order_url"`
	// Finalised is set before the CA is asked to issue.
	Finalised bool `db:"finalised"`
	// Records are the answers that should stand in DNS now, and have since SolvingSince.
	Records      JSON[[]ACMERecord] `db:"records"`
	SolvingSince Time               `db:"solving_since"`
	// Paused is set while a person has to publish Records.
	Paused bool `db:"paused"`

	Chain     string `db:"chain_pem"`
	Serial    string `db:"serial"`
	NotBefore Time   `db:"not_before"`
	NotAfter  Time   `db:"not_after"`
	// InUse is set from issuance until the certificate is replaced or revoked.
	InUse    bool   `db:"in_use"`
	RenewsID string `db:"renews_id"`
	// RenewalID is the renewal that is pending or issued.
	RenewalID string `db:"renewal_id"`
	// RenewalFailed is set once that has been reported.
	RenewalFailed bool `db:"renewal_failed"`
	RevokedAt     Time `db:"revoked_at"`
	// Revoking is set until the CA has confirmed the revocation.
	Revoking bool `db:"revoking"`

	// When the next renewal, the warning and the removal of the row are due, if they are.
	RenewAt  Time `db:"renew_at"`
	WarnAt   Time `db:"warn_at"`
	ForgetAt Time `db:"forget_at"`
	// AskAt is when the CA is next asked whether it wants an earlier renewal.
	AskAt Time `db:"ask_at"`
}

// ACMECertificateFilter chooses certificates. A time that is not set is 0, so
// each upper bound comes with a lower one.
type ACMECertificateFilter struct {
	ID           *string  `db:"id"`
	BeforeID     *string  `db:"id" op:"<"`
	UserID       *string  `db:"user_id"`
	Username     *string  `db:"username"`
	Tenants      []string `db:"tenant"`
	Profile      *string  `db:"profile"`
	Status       *string  `db:"status"`
	InUse        *bool    `db:"in_use"`
	CreatedAfter *Time    `db:"created_at" op:">"`
	SolvingAfter *Time    `db:"solving_since" op:">"`
	RenewAfter   *Time    `db:"renew_at" op:">"`
	RenewBy      *Time    `db:"renew_at" op:"<="`
	WarnAfter    *Time    `db:"warn_at" op:">"`
	WarnBy       *Time    `db:"warn_at" op:"<="`
	ForgetAfter  *Time    `db:"forget_at" op:">"`
	ForgetBy     *Time    `db:"forget_at" op:"<="`
	AskAfter     *Time    `db:"ask_at" op:">"`
	AskBy        *Time    `db:"ask_at" op:"<="`
	Automatic    *bool    `db:"automatic"`
}

// ACMETurn is the share of the zone's weekly budget that one order takes. It
// outlasts its user, as the CA's count does.
type ACMETurn struct {
	// ID is the order's.
	ID       string `db:"id" key:"true"`
	StartsAt Time   `db:"starts_at"`
}

// ACMETurnFilter chooses turns.
type ACMETurnFilter struct {
	ID          *string `db:"id"`
	StartsAfter *Time   `db:"starts_at" op:">"`
	StartsBy    *Time   `db:"starts_at" op:"<="`
}

// ACMEProfile is a CA, and a way to answer its challenges.
type ACMEProfile struct {
	Name         string         `db:"name" key:"true"`
	DirectoryURL string         `db:"directory_url"`
	Email        string         `db:"email"`
	RootsPEM     string         `db:"ca_pem"`
	BindingID    string         `db:"binding_id"`
	BindingKey   secrets.Sealed `db:"binding_key"`
	Solver       string         `db:"solver"`
	DNSURL       string         `db:"acme_dns_url"`
	DNSUsername  string         `db:"acme_dns_username"`
	DNSPassword  secrets.Sealed `db:"acme_dns_password"`
	DNSSubdomain string         `db:"acme_dns_subdomain"`
	Disabled     bool           `db:"disabled"`
	CreatedAt    Time           `db:"created_at"`
}

// ACMEProfileFilter chooses profiles.
type ACMEProfileFilter struct {
	Name      *string `db:"name"`
	AfterName *string `db:"name" op:">"`
}

// ACMEAccount is our account at one directory, for one profile or for the users.
type ACMEAccount struct {
	ID           string         `db:"id" key:"true"`
	Profile      string         `db:"profile"`
	DirectoryURL string         `db:"directory_url"`
	Key          secrets.Sealed `db:"private_key"`
	// URL and Email are as the CA knows them. URL is empty before it does.
	URL   string `db:"url"`
	Email string `db:"email"`
}

// ACMEAccountFilter chooses accounts.
type ACMEAccountFilter struct {
	ID      *string `db:"id"`
	Profile *string `db:"profile"`
}

// ACMERecord is a TXT record. Its name has no trailing dot.
type ACMERecord struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}
