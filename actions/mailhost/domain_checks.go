package mailhost

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// checkUnused refuses a domain that anything still depends on.
func checkUnused(ctx context.Context, tables backend.Tables, field, name string) error {
	address, addressErr := backend.OrNil(tables.HostedAddresses().Get(ctx, backend.HostedAddressFilter{Domain: &name}))
	alias, aliasErr := backend.OrNil(tables.MailDomains().Get(ctx, backend.MailDomainFilter{AliasOf: &name}))
	sender, senderErr := backend.OrNil(tables.MailSenders().Get(ctx, backend.MailSenderFilter{Domain: &name}))
	switch {
	case address != nil:
		return actions.ConflictAt(field, "the domain %s still has addresses, such as %s", name, address.Address)
	case alias != nil:
		return actions.ConflictAt(field, "the domain %s still has an alias domain", name)
	case sender != nil:
		return actions.ConflictAt(field, "a mailbox still sends as %s", sender.Address)
	}
	return errors.Join(addressErr, aliasErr, senderErr)
}

// checkDomainRoutes checks the catch-all, and what passes mail into the domain.
func checkDomainRoutes(ctx context.Context, tx *actions.Tx, name string) error {
	routes, err := tx.MailRoutes().List(ctx, backend.MailRouteFilter{TargetDomain: &name}, backend.Span{Limit: maxUpstream})
	if err != nil {
		return err
	}
	changed := []string{"@" + name}
	for _, route := range routes {
		changed = append(changed, route.Target)
	}
	slices.Sort(changed)
	return checkRoutes(ctx, inTransaction(tx), slices.Compact(changed)...)
}

func checkAliasOf(ctx context.Context, tx *actions.Tx, row *backend.MailDomain) error {
	from := inTransaction(tx)
	repeated, err := from.domain(ctx, row.AliasOf)
	switch {
	case err != nil:
		return err
	case !reaches(tx.Call, repeated) || row.AliasOf == row.Name:
		tx.At("alias_of").Fault("must be another mail domain that the caller runs")
	case repeated.AliasOf != "":
		tx.At("alias_of").Fault("must not be an alias domain itself")
	}
	others, err := tx.MailDomains().Count(ctx, backend.MailDomainFilter{AliasOf: &row.AliasOf})
	if others >= maxAliasDomains {
		tx.At("alias_of").Fault("has %d alias domains already, which is the limit", maxAliasDomains)
	}
	return cmp.Or(tx.Err(), err, checkUnused(ctx, tx, "alias_of", row.Name))
}

func guardTenantDelete(ctx context.Context, tx *actions.Tx, tenant *backend.Tenant) error {
	count, err := tx.MailDomains().Count(ctx, backend.MailDomainFilter{Tenants: []string{tenant.Name}})
	if count > 0 {
		return accountserver.CodeConflict.Errorf("the tenant still has mail domains")
	}
	return err
}
