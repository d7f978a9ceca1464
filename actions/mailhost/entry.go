package mailhost

import (
	"context"
	"slices"
	"strings"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// source is where the resolver reads. Both methods return nil for what is not
// hosted, and what they return must not be changed.
type source interface {
	domain(ctx context.Context, name string) (*domain, error)
	entry(ctx context.Context, address string) (*entry, error)
}

// domain is a hosted domain. One that is not stored has only its name and Open set.
type domain struct {
	backend.MailDomain
	source api.MailDomainSource
}

// entry is a mailbox, a list, a forward or a catch-all, as the resolver needs it.
// An alias has the entry of its mailbox.
type entry struct {
	// address is its own one, or @DOMAIN for a catch-all.
	address string
	kind    backend.AddressKind
	// targets is where it passes mail on to. admins is set for a list alone, and
	// aliases for a mailbox.
	targets, admins, aliases []string

	// The rest is zero for what belongs to no user.
	username                                string
	status                                  accountserver.ResourceStatus
	expiresAt                               backend.Time
	maildir                                 string
	keepCopy, sendDisabled, receiveDisabled bool
}

func split(address string) (local, domain string) {
	at := strings.LastIndexByte(address, '@')
	return address[:max(at, 0)], address[at+1:]
}

func domainOf(address string) string {
	_, name := split(address)
	return name
}

// resourceEntry returns nil for a resource that is neither a mailbox nor a list.
func resourceEntry(account *backend.Account, r *backend.Resource) *entry {
	e := &entry{address: r.Name, username: account.Name, status: r.Status, expiresAt: account.ExpiresAt}
	if account.Status != accountserver.UserActive {
		e.status = accountserver.ResourceInactive
	}
	// An archived mailbox refuses mail for good, also while its user is disabled.
	if r.ResumeStatus == accountserver.ResourceArchived {
		e.status = r.ResumeStatus
	}
	switch mailbox, list := r.Settings.Email, r.Settings.List; {
	case mailbox != nil:
		e.kind, e.targets, e.aliases, e.maildir = backend.AddressMailbox, mailbox.ForwardTo, mailbox.Aliases, mailbox.Maildir
		e.keepCopy, e.sendDisabled, e.receiveDisabled = mailbox.KeepCopy, mailbox.SendDisabled, mailbox.ReceiveDisabled
	case list != nil:
		e.kind, e.targets, e.admins = backend.AddressList, list.Members, list.Admins
	default:
		return nil
	}
	return e
}

// resourceAt returns the mailbox or list that has an address, or nil. So it does
// for a nil account.
func resourceAt(account *backend.Account, address string) *backend.Resource {
	if account == nil {
		return nil
	}
	for i := range account.Resources {
		r := &account.Resources[i]
		if mailbox := r.Settings.Email; r.Name == address && (mailbox != nil || r.Settings.List != nil) || mailbox != nil && slices.Contains(mailbox.Aliases, address) {
			return r
		}
	}
	return nil
}

// delivery is what its own status does to the mail for an entry.
func (e *entry) delivery(now time.Time) api.MailAction {
	switch {
	case e.username == "":
		return api.MailDeliver
	case e.receiveDisabled, e.status == accountserver.ResourceArchived:
		return api.MailReject
	case e.status != accountserver.ResourceActive, e.expiresAt.Passed(now):
		return api.MailDefer
	}
	return api.MailDeliver
}

func (e *entry) maySignIn(now time.Time) bool {
	return (e.status == accountserver.ResourceActive || e.status == accountserver.ResourceReadOnly) && !e.expiresAt.Passed(now)
}

func (e *entry) maySend(now time.Time) bool {
	return e.status == accountserver.ResourceActive && !e.sendDisabled && !e.expiresAt.Passed(now)
}

// bytes is roughly the memory that an entry takes.
func (e *entry) bytes() int {
	size := 200 + len(e.address) + len(e.username) + len(e.maildir)
	for _, address := range slices.Concat(e.targets, e.admins, e.aliases) {
		size += 16 + len(address)
	}
	return size
}
