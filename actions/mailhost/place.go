package mailhost

import (
	"context"
	"strings"

	"accountserver/backend"
	"accountserver/validators"
)

// place is what an address stands for here, before any mail is passed on.
type place struct {
	// domain is the one that has the addresses: for an alias domain, the one that it
	// repeats. It is nil for an address that is hosted elsewhere.
	domain *domain
	// disabled says that either of the two is.
	disabled bool
	// address is in that domain, and has no extension.
	address, extension string
	// entry is nil if nothing has the address. A catch-all does not count.
	entry *entry
}

// locate takes a folded address.
func locate(ctx context.Context, from source, address string) (p place, err error) {
	local, name := split(address)
	if p.domain, err = from.domain(ctx, name); p.domain == nil || err != nil || local == "" {
		return place{}, err
	}
	p.disabled, p.address = p.domain.Disabled, address
	local, p.extension, _ = strings.Cut(local, "+")
	if p.domain.AliasOf != "" {
		repeated, err := from.domain(ctx, p.domain.AliasOf)
		if repeated == nil {
			// It has left available_domains, which may be a mistake, so the mail waits.
			p.disabled = true
			return p, err
		}
		p.domain, p.disabled = repeated, p.disabled || repeated.Disabled
	}
	if p.domain.Name != name || len(local)+1+len(name) != len(address) {
		p.address = local + "@" + p.domain.Name
	}
	if p.entry, err = from.entry(ctx, p.address); p.entry != nil || err != nil {
		return p, err
	}
	p.entry, err = listAdmins(ctx, from, p.address)
	return p, err
}

// listAdmins returns the entry of a list's further address, or nil if this is none.
func listAdmins(ctx context.Context, from source, address string) (*entry, error) {
	name := validators.ListOf(address)
	if name == "" {
		return nil, nil
	}
	list, err := from.entry(ctx, name)
	if list == nil || list.kind != backend.AddressList {
		return nil, err
	}
	further := *list
	// The list manager that serves a list without members gets these addresses too.
	if further.address = address; len(list.targets) > 0 {
		further.targets = list.admins
	}
	return &further, nil
}

// receiver is what gets the mail for a place, or nil.
func (p place) receiver() *entry {
	switch {
	case p.entry != nil && p.entry.kind == backend.AddressList && len(p.entry.targets) == 0:
		// A list manager serves it, by a map of its own.
		return nil
	case p.entry != nil || p.domain == nil || len(p.domain.CatchAll.V) == 0:
		return p.entry
	}
	return &entry{address: "@" + p.domain.Name, kind: backend.AddressForward, targets: p.domain.CatchAll.V}
}

// isDisabled also counts the domain of the mailbox that an alias belongs to.
func (p place) isDisabled(ctx context.Context, from source) (bool, error) {
	if p.disabled || p.entry == nil || p.entry.address == p.address {
		return p.disabled, nil
	}
	own, err := from.domain(ctx, domainOf(p.entry.address))
	return own != nil && own.Disabled, err
}
