// Package sso verifies single sign-on tickets.
//
// A ticket is URL-safe base64, padded or not, of an Ed25519 signature followed
// by the text that it signs:
//
//	4|user|service|domain|expiry|nonce|group,group
package sso

import (
	"crypto/ed25519"
	"errors"
	"slices"
	"time"
)

// The causes for which a ticket is refused. None holds any part of the ticket,
// so they are safe to log.
var (
	errNoKey     = errors.New("no SSO public key is configured")
	errTooLong   = errors.New("SSO ticket is too long")
	errEncoding  = errors.New("SSO ticket is not URL-safe base64")
	errTooShort  = errors.New("SSO ticket is too short to hold a signature")
	errSignature = errors.New("SSO ticket has a bad signature")
	errFields    = errors.New("SSO ticket does not have exactly seven fields")
	errVersion   = errors.New("SSO ticket is not of version 4")
	errUser      = errors.New("SSO ticket has an empty or malformed user")
	errExpiry    = errors.New("SSO ticket has a malformed expiry; its issuer may put the nonce and the expiry in the other order")
	errService   = errors.New("SSO ticket is for another service")
	errDomain    = errors.New("SSO ticket is for another domain")
	errExpired   = errors.New("SSO ticket has expired")
	errGroups    = errors.New("SSO ticket has none of the allowed groups")
)

// Verifier checks the tickets of one issuer for one service. It is safe for
// concurrent use as long as its fields are left alone.
type Verifier struct {
	Key             ed25519.PublicKey
	Service, Domain string // compared exactly

	// With Groups set, a ticket needs one of them or AdminGroup.
	Groups []string

	// AdminGroup makes an administrator. Left empty, nobody is one.
	AdminGroup string

	// NonceFirst is for issuers that put the nonce before the expiry. The order
	// is never guessed: the requester chooses the nonce, and could pass it off
	// as an expiry.
	NonceFirst bool
}

// Ticket is what a valid ticket says.
type Ticket struct {
	User    string // as the issuer spelt it; never empty
	Groups  []string
	Expires time.Time // the first instant at which the ticket is refused
	Admin   bool
}

// Verify checks a ticket at the time now. An error names the cause, and never
// holds the ticket.
func (v *Verifier) Verify(ticket string, now time.Time) (Ticket, error) {
	text, err := open(v.Key, ticket)
	if err != nil {
		return Ticket{}, err
	}
	c, err := parse(text, v.NonceFirst)
	if err != nil {
		return Ticket{}, err
	}
	// No group of a ticket is empty, so an empty AdminGroup matches none.
	admin := slices.Contains(c.groups, v.AdminGroup)
	switch {
	case c.service != v.Service:
		return Ticket{}, errService
	case c.domain != v.Domain:
		return Ticket{}, errDomain
	case !now.Before(c.expires):
		return Ticket{}, errExpired
	case !admin && !v.admits(c.groups):
		return Ticket{}, errGroups
	}
	return Ticket{User: c.user, Groups: c.groups, Expires: c.expires, Admin: admin}, nil
}

func (v *Verifier) admits(groups []string) bool {
	return len(v.Groups) == 0 || slices.ContainsFunc(groups, func(group string) bool {
		return slices.Contains(v.Groups, group)
	})
}
