package certs

import (
	"context"
	"crypto"
	"crypto/x509"
	"time"

	"accountserver/backend"
)

// Network is how orders reach CAs, acme-dns servers and resolvers. PowerDNS is
// reached through Zone.
type Network interface {
	// Dial makes no request yet.
	Dial(login CALogin) (CA, error)
	// ACMEDNS is the solver that writes to an acme-dns server.
	ACMEDNS(login ACMEDNSLogin) Solver
	// Served returns nil if every record can be seen in DNS, and else what is missing.
	Served(ctx context.Context, records []backend.ACMERecord) error
}

// CALogin reaches a CA as one account.
type CALogin struct {
	DirectoryURL string
	// RootsPEM, unless empty, is trusted in place of the system's roots.
	RootsPEM string
	Key      crypto.Signer
	// AccountURL is empty before Register.
	AccountURL string
}

// ACMEDNSLogin is a registration at an acme-dns server.
type ACMEDNSLogin struct{ URL, Username, Password, Subdomain string }

// CA is a certificate authority. What it refuses comes as a *CAError.
// Every method but NewOrder may be repeated to no further effect.
type CA interface {
	// Register agrees to the CA's terms, makes or finds the account, and sets its contact.
	Register(ctx context.Context, email, bindingID string, bindingKey []byte) (accountURL string, err error)
	// NewOrder tells a CA that offers renewal information which certificate the order
	// replaces, unless that is nil.
	NewOrder(ctx context.Context, names []string, replaces *x509.Certificate) (orderURL string, err error)
	// RenewalInfo returns nil if the CA offers none.
	RenewalInfo(ctx context.Context, leaf *x509.Certificate) (*RenewalInfo, error)
	Order(ctx context.Context, orderURL string) (Order, error)
	// Validate has the challenges checked, and waits for the verdicts, which Order then tells.
	Validate(ctx context.Context, challenges []Challenge) error
	// Collect returns the chain of an order that is ready or finalised, leaf
	// first. One that is finalised needs no csr.
	Collect(ctx context.Context, orderURL string, csr *x509.CertificateRequest) ([]*x509.Certificate, error)
	// Revoke takes a reason code of RFC 5280. An expired certificate is left alone.
	Revoke(ctx context.Context, leaf *x509.Certificate, reason int) error
	Close()
}

// RenewalInfo is when a CA wants a certificate to be renewed (ARI, RFC 9773).
type RenewalInfo struct {
	Start, End time.Time
	// RetryAfter is when to ask again, or 0.
	RetryAfter time.Duration
}

// Solver answers challenges in DNS.
type Solver interface {
	// SetChallenge makes values the TXT records of name.
	SetChallenge(ctx context.Context, name string, values []string) error
}

// OrderStage is how far the CA is with an order.
type OrderStage int

// The stages, in their order. Any may be followed by OrderInvalid.
const (
	OrderChallenged OrderStage = iota
	OrderReady
	OrderFinalised
	OrderInvalid
)

// Order is an order as the CA has it.
type Order struct {
	Stage OrderStage
	// Challenges are those that are not yet met, ordered by their records.
	Challenges []Challenge
	// Problem is why the order is invalid.
	Problem string
}

// Challenge is a DNS-01 challenge.
type Challenge struct {
	URL, AuthorizationURL string
	Record                backend.ACMERecord
}

// CAError is a CA's refusal.
type CAError struct {
	Message string
	// Permanent means that the same request would be refused again.
	Permanent bool
	// NoAccount and NotFound mean that the CA does not know the account, or the thing asked for.
	NoAccount, NotFound bool
	// RateLimited means that the same request will be taken later.
	RateLimited bool
	RetryAfter  time.Duration
}

func (e *CAError) Error() string { return e.Message }
