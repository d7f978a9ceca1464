package auth

import (
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// mailService is the service of an app-specific password that covers all mailServices.
const mailService = "mail"

// The names of the services as mail servers give them. Dovecot says "smtp" when it
// checks a password for Postfix.
var (
	sendingServices = []string{"smtp", "submission"}
	mailServices    = append([]string{"imap", "pop3", "sieve", "managesieve"}, sendingServices...)
)

// covers reports whether an app-specific password of one service counts for another.
func covers(own, asked string) bool {
	return own == asked || own == mailService && slices.Contains(mailServices, asked)
}

// Mailboxes is the topic that knows which mailbox has an address.
type Mailboxes interface {
	// FindMailbox takes an address as it was typed, and returns nil if no mailbox has it.
	FindMailbox(ctx context.Context, c *actions.Call, address string) (*Mailbox, error)
}

// Mailbox is a mailbox with its user, and what its status and its domain's allow now.
type Mailbox struct {
	// Account may be shared, and must not be changed.
	Account *backend.Account
	// Served has no PublicKey yet.
	Served             api.ServedMailbox
	MaySignIn, MaySend bool
}

func (m *Mailbox) admits(service string) bool {
	return m.MaySignIn && (m.MaySend || !slices.Contains(sendingServices, service))
}
