package mailhost

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// The limits on what one address may lead to. The first is Postfix's default
// virtual_alias_expansion_limit, and the bytes fit in one reply of a socketmap.
const (
	maxFinalTargets = 1000
	maxTargetBytes  = 99_000
	maxHops         = 10
	maxVisits       = 5000
)

var (
	errLoop     = errors.New("would go round in a loop")
	errTooDeep  = errors.New("would be passed on more than 10 times")
	errTooLarge = errors.New("would reach more than 1,000 addresses, or more than 99,000 bytes of them")
)

// walk follows the mail for one address to its final targets.
type walk struct {
	from source
	now  time.Time
	// anyStatus follows the mail as if everything were active, as it may be one day.
	anyStatus bool

	// path is the entries that the mail is passing through, and passed all that it
	// has been passed on by.
	path   []string
	passed map[string]bool
	visits int

	targets []string
	bytes   int
	// delivers and waits say whether any target takes the mail now, or later.
	delivers, waits bool
	// fault is the loop or the limit that the walk met, if any.
	fault error
}

// resolveAddress takes an address in any spelling.
func resolveAddress(ctx context.Context, from source, address string, now time.Time) (reply api.MailResolveReply, err error) {
	reply.Action = api.MailUnknown
	if address = validators.Fold(address); len(address) > maxAddressBytes {
		return reply, nil
	}
	p, err := locate(ctx, from, address)
	if err != nil || p.receiver() == nil && !p.disabled {
		return reply, err
	}
	// An extension goes into a list of addresses, so it must be one that cannot end it.
	if p.extension != "" {
		if _, unfit := validators.ContactAddress(address); unfit != nil {
			p.extension = ""
		}
	}
	w := walk{from: from, now: now}
	if err := w.enter(ctx, p, ""); err != nil {
		return reply, err
	}
	switch reply.Targets = w.targets; {
	case w.fault != nil && (!errors.Is(w.fault, errLoop) || len(w.targets) == 0):
		return api.MailResolveReply{Action: api.MailDefer}, nil
	case w.delivers:
		reply.Action = api.MailDeliver
	case w.waits:
		reply.Action = api.MailDefer
	default:
		return api.MailResolveReply{Action: api.MailReject}, nil
	}
	if p.entry != nil {
		reply.Maildir = p.entry.maildir
	}
	return reply, nil
}

// maxAddressBytes leaves room for an extension on the longest address.
const maxAddressBytes = 512

// visit takes a canonical address, and the extension that the mail came with.
func (w *walk) visit(ctx context.Context, address, extension string) error {
	if w.visits++; w.visits > maxVisits {
		w.fault = errTooLarge
		return nil
	}
	p, err := locate(ctx, w.from, address)
	switch {
	case err != nil:
		return err
	case p.domain == nil, p.entry != nil && p.receiver() == nil:
		// Another server, or a list manager, takes it from here.
		w.add(address, api.MailDeliver)
		return nil
	}
	return w.enter(ctx, p, extension)
}

func (w *walk) enter(ctx context.Context, p place, extension string) error {
	e := p.receiver()
	if e == nil {
		w.waits = w.waits || p.disabled
		return nil
	}
	action, err := w.deliveryOf(ctx, p, e)
	if err != nil || action == api.MailReject {
		return err
	}
	if p.extension != "" {
		extension = p.extension
	}
	if action == api.MailDefer && e.kind != backend.AddressMailbox {
		w.waits = true
		return nil
	}
	if e.kind == backend.AddressMailbox && (action == api.MailDefer || e.keepCopy || len(e.targets) == 0) {
		w.add(withExtension(e.address, extension), action)
	}
	if action == api.MailDefer || len(e.targets) == 0 {
		return nil
	}
	return w.passOn(ctx, e, extension)
}

func (w *walk) deliveryOf(ctx context.Context, p place, e *entry) (api.MailAction, error) {
	if w.anyStatus {
		return api.MailDeliver, nil
	}
	disabled, err := p.isDisabled(ctx, w.from)
	if action := e.delivery(w.now); action != api.MailDeliver || !disabled {
		return action, err
	}
	return api.MailDefer, err
}

func (w *walk) passOn(ctx context.Context, e *entry, extension string) error {
	switch {
	case e.address[0] == '@' && len(w.path) > 0 && w.path[len(w.path)-1] == e.address:
		// A catch-all's own target does not exist, or not yet.
		return nil
	case slices.Contains(w.path, e.address):
		w.fault = cmp.Or(w.fault, errLoop)
		return nil
	case w.passed[e.address]:
		return nil
	case len(w.path) == maxHops:
		w.fault = errTooDeep
		return nil
	case w.passed == nil:
		w.passed = map[string]bool{}
	}
	w.passed[e.address], w.path = true, append(w.path, e.address)
	for _, target := range e.targets {
		if err := w.visit(ctx, target, extension); err != nil {
			return err
		}
	}
	w.path = w.path[:len(w.path)-1]
	return nil
}

func (w *walk) add(address string, action api.MailAction) {
	w.delivers, w.waits = w.delivers || action == api.MailDeliver, w.waits || action == api.MailDefer
	if slices.Contains(w.targets, address) {
		return
	}
	if w.bytes += len(address) + 1; len(w.targets) == maxFinalTargets || w.bytes > maxTargetBytes {
		w.fault = errTooLarge
		return
	}
	w.targets = append(w.targets, address)
}

// withExtension is only for a mailbox here: another server may not know extensions.
func withExtension(address, extension string) string {
	if extension == "" {
		return address
	}
	local, name := split(address)
	return local + "+" + extension + "@" + name
}
