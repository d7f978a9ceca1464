package mailhost

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// counted is one of the two things that a domain limits.
type counted struct {
	domain    string
	mailboxes bool
}

// checkLimits refuses a change that takes a domain past a limit. The index must
// still be as it was before the change.
func checkLimits(ctx context.Context, from *storedSource, before, after indexRows) error {
	gained := map[counted]int64{}
	for _, row := range after.addresses {
		gained[counted{row.Domain, row.Kind == backend.AddressMailbox}]++
	}
	for _, row := range before.addresses {
		gained[counted{row.Domain, row.Kind == backend.AddressMailbox}]--
	}
	for what, more := range gained {
		if more > 0 {
			if err := checkLimit(ctx, from, what, more); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkLimit(ctx context.Context, from *storedSource, what counted, more int64) error {
	d, err := from.domain(ctx, what.domain)
	if d == nil {
		return err
	}
	limit, setting, kinds := d.MaxAliases, "max_aliases", []backend.AddressKind{backend.AddressAlias, backend.AddressList, backend.AddressForward}
	if what.mailboxes {
		limit, setting, kinds = d.MaxMailboxes, "max_mailboxes", []backend.AddressKind{backend.AddressMailbox}
	}
	if limit == 0 {
		return nil
	}
	count, err := from.tables.HostedAddresses().Count(ctx, backend.HostedAddressFilter{Domain: &d.Name, Kinds: kinds})
	if err == nil && count+more > limit {
		return accountserver.CodeConflict.Errorf("the domain %s is full: its %s is %d", d.Name, setting, limit)
	}
	return err
}

// CheckAvailable implements resources.MailHost. It is not told whom the address is
// for, and so takes a user of the domain's tenant if the caller could give it one.
func (s *Service) CheckAvailable(ctx context.Context, c *actions.Call, resource accountserver.ResourceType, address string) error {
	from, tenant, kind := newStoredSource(s.pipeline.Read(), c.Rules), c.Caller.Tenant, backend.AddressMailbox
	if resource == accountserver.ResourceList {
		kind = backend.AddressList
	}
	d, err := from.domain(ctx, domainOf(address))
	if err != nil {
		return err
	}
	caller := c.Caller
	if d != nil && caller.Can(c.Descriptor.Access.Permission, d.Tenant) {
		tenant, caller = d.Tenant, actions.System
	}
	if err := checkNewAddress(ctx, caller, from, tenant, address, kind); err != nil {
		return err
	}
	return checkLimit(ctx, from, counted{domainOf(address), kind == backend.AddressMailbox}, 1)
}
