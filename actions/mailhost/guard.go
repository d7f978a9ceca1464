package mailhost

import (
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// maxSenders bounds the mailboxes that send as one address.
const maxSenders = 300

// runBy reports whether a caller decides what the domain holds. For a domain of no
// tenant, that takes the permission everywhere.
func (d *domain) runBy(caller *actions.Caller) bool {
	return caller.Can(accountserver.PermissionResourceWrite, d.Tenant)
}

// guardAccount judges the addresses that an account gains, and the settings of its
// mailboxes and lists that change.
func guardAccount(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	has := addressesOf(after)
	if len(has) == 0 {
		return nil
	}
	had, from := addressesOf(before), inTransaction(tx)
	from.assume(before, after)
	moved := before != nil && before.Tenant != after.Tenant && !tx.Caller.IsAdmin()
	var rerouted []string
	for _, address := range sortedKeys(has) {
		old, r := had[address], has[address]
		var err error
		switch {
		case old == nil || kindOf(address, old) != kindOf(address, r) && !keptAsAlias(address, old, r):
			err = checkNewAddress(ctx, tx.Caller, from, after.Tenant, address, kindOf(address, r))
		case moved:
			err = checkMove(ctx, from, after, address)
		}
		if err == nil && old == nil {
			err = checkNoOtherSender(ctx, tx, after.Tenant, had, address)
		}
		if err == nil && kindOf(address, r) == backend.AddressMailbox {
			err = checkMailbox(ctx, tx, from, after, mailboxOf(old, address), r, moved)
		}
		if err != nil {
			return err
		}
		rerouted = append(rerouted, reroutedBy(address, old, r)...)
	}
	if err := checkLimits(ctx, from, accountRows(before), accountRows(after)); err != nil {
		return err
	}
	return checkRoutes(ctx, from, rerouted...)
}

// keptAsAlias reports whether a renamed mailbox goes on getting the mail of its old address.
func keptAsAlias(address string, before, after *backend.Resource) bool {
	return before.ID == after.ID && before.Name == address && kindOf(address, after) == backend.AddressAlias
}

// checkNoOtherSender keeps a user from taking an address as which another user's
// mailbox already sends. An administrator may mean just that, as in an import.
func checkNoOtherSender(ctx context.Context, tx *actions.Tx, tenant string, own map[string]*backend.Resource, address string) error {
	if tx.Caller.Can(accountserver.PermissionAdmin, tenant) {
		return nil
	}
	senders, err := tx.MailSenders().List(ctx, backend.MailSenderFilter{Address: &address}, backend.Span{Limit: maxSenders})
	if slices.ContainsFunc(senders, func(s backend.MailSender) bool { return own[s.Mailbox] == nil }) {
		return taken(address, "another mailbox sends as it")
	}
	return err
}

// mailboxOf returns the settings of the mailbox whose own address this is, or nil.
func mailboxOf(r *backend.Resource, address string) *accountserver.Mailbox {
	if r == nil || r.Name != address {
		return nil
	}
	return r.Settings.Email
}

// reroutedBy lists the addresses whose mail a change to this one passes on anew.
func reroutedBy(address string, before, after *backend.Resource) (rerouted []string) {
	old, current := new(entry), resourceEntry(new(backend.Account), after)
	if before != nil {
		old = resourceEntry(new(backend.Account), before)
	}
	if len(current.targets) > 0 && (before == nil || address == after.Name && !slices.Equal(old.targets, current.targets)) {
		rerouted = append(rerouted, address)
	}
	if len(current.admins) > 0 && !slices.Equal(old.admins, current.admins) {
		rerouted = append(rerouted, validators.ListAddresses(address)...)
	}
	return rerouted
}

// checkNewAddress judges an address for a user of the tenant. Whether it is free
// is left to the pipeline.
func checkNewAddress(ctx context.Context, caller *actions.Caller, from *storedSource, tenant, address string, kind backend.AddressKind) error {
	d, err := from.domain(ctx, domainOf(address))
	switch {
	case err != nil:
		return err
	case d == nil:
		return actions.ConflictOver(mailName(address), "the domain of %s is not hosted here", address)
	case d.Tenant != "" && d.Tenant != tenant:
		return accountserver.CodeForbidden.Errorf("the domain %s is only for the users of the tenant that owns it", d.Name)
	case d.runBy(caller), d.source != api.MailDomainStored:
	case !d.Open || d.Disabled:
		return accountserver.CodeForbidden.Errorf("the domain %s is not open: only who runs it makes addresses there", d.Name)
	case from.rules.IsForbiddenAddress(address):
		return accountserver.CodeForbidden.Errorf("the address %s is reserved for who runs its domain", address)
	}
	if err := d.takesAddresses(); err != nil {
		return err
	}
	return checkListNames(ctx, from, address, kind)
}

func (d *domain) takesAddresses() error {
	switch {
	case d.source == api.MailDomainRetired:
		return accountserver.CodeConflict.Errorf("the domain %s has left available_domains, and takes no new addresses", d.Name)
	case d.AliasOf != "":
		return accountserver.CodeConflict.Errorf("%s is an alias domain, and has no addresses of its own", d.Name)
	}
	return nil
}

// checkListNames keeps the further addresses of each list for it.
func checkListNames(ctx context.Context, from source, address string, kind backend.AddressKind) error {
	if kept, err := listAdmins(ctx, from, address); err != nil {
		return err
	} else if kept != nil {
		return taken(address, "it is kept for a list")
	}
	if kind != backend.AddressList {
		return nil
	}
	for _, further := range validators.ListAddresses(address) {
		if holder, err := from.entry(ctx, further); err != nil {
			return err
		} else if holder != nil {
			return taken(further, "a list needs it")
		}
	}
	return nil
}

func taken(address, reason string) error {
	return actions.ConflictOver(mailName(address), "the address %s is taken: %s", address, reason)
}

// checkMove keeps a user who changes tenant from taking a tenant's address along.
func checkMove(ctx context.Context, from source, account *backend.Account, address string) error {
	d, err := from.domain(ctx, domainOf(address))
	if d != nil && d.Tenant != "" && d.Tenant != account.Tenant {
		return actions.ConflictOver(mailName(address), "the user has %s, in a domain that its new tenant does not own", address)
	}
	return err
}

// checkMailbox takes nil as before for a new mailbox.
func checkMailbox(ctx context.Context, tx *actions.Tx, from *storedSource, account *backend.Account, before *accountserver.Mailbox, r *backend.Resource, moved bool) error {
	after := r.Settings.Email
	if before == nil || before.QuotaLimit != after.QuotaLimit {
		if d, err := from.domain(ctx, domainOf(r.Name)); err != nil {
			return err
		} else if d != nil && exceeds(after.QuotaLimit, d.MaxQuota) {
			return actions.ConflictOver(mailName(r.Name), "the quota of %s must be between 1 and %d bytes, the max_quota of its domain", r.Name, d.MaxQuota)
		}
	}
	for _, address := range after.SendAs {
		var err error
		if before == nil || !slices.Contains(before.SendAs, address) {
			err = checkSendAs(ctx, tx, from, account, address)
		} else if moved {
			err = checkMove(ctx, from, account, address)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// exceeds compares two limits, of which 0 is none.
func exceeds(limit, highest int64) bool { return highest != 0 && (limit == 0 || limit > highest) }

func checkSendAs(ctx context.Context, tx *actions.Tx, from *storedSource, account *backend.Account, address string) error {
	d, err := from.domain(ctx, domainOf(address))
	switch {
	case err != nil:
		return err
	case d == nil || !d.runBy(tx.Caller) || d.Tenant != "" && d.Tenant != account.Tenant:
		return accountserver.CodeForbidden.Errorf("a mailbox may send as %s only if that domain is hosted here, open to the user's tenant, and run by the caller", address)
	case address != validators.BaseAddress(address) || d.AliasOf != "":
		return actions.ConflictOver(mailName(address), "send_as must not have %s: the address itself covers its extensions and its alias domains", address)
	}
	count, err := tx.MailSenders().Count(ctx, backend.MailSenderFilter{Address: &address})
	if err == nil && count >= maxSenders {
		return actions.ConflictOver(mailName(address), "%d mailboxes send as %s already, which is the limit", maxSenders, address)
	}
	if err != nil {
		return err
	}
	return access.CheckSendAs(ctx, tx, address, account)
}
