package access

import (
	"context"
	"errors"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// SetRoutes judges and stores a change to where the mail of something without a user
// goes: a forward, or "@DOMAIN" for a catch-all or an alias domain. No targets stand
// for one that does not exist.
func SetRoutes(ctx context.Context, tx *actions.Tx, source string, before, after []string) error {
	had, has := baseAddresses(before), baseAddresses(after)
	if slices.Equal(had, has) {
		return nil
	}
	tenant, err := domainTenant(ctx, tx, source)
	if err != nil {
		return err
	}
	redirected := slices.ContainsFunc(has, func(target string) bool { return !slices.Contains(had, target) })
	switch wholeDomain := strings.HasPrefix(source, "@"); {
	case tx.Caller == actions.System:
	case wholeDomain && redirected:
		err = checkWholeDomain(ctx, tx, source)
	case wholeDomain:
	case len(had) == 0:
		err = newMailGuard(ctx, tx).checkNewAddress(ctx, source, nil, true)
	case len(has) == 0:
		err = newMailGuard(ctx, tx).checkDropped(ctx, source, &backend.Account{Tenant: tenant})
	case redirected:
		err = newMailGuard(ctx, tx).checkRedirect(ctx, source, &backend.Account{Tenant: tenant})
	}
	if err != nil {
		return err
	}
	return storeRoutes(ctx, tx, source, has)
}

// checkWholeDomain judges taking every address of a domain that has no holder.
func checkWholeDomain(ctx context.Context, tx *actions.Tx, source string) error {
	// The addresses of an alias domain would seem held by the domain that it repeated.
	if err := storeRoutes(ctx, tx, source, nil); err != nil {
		return err
	}
	err := newMailGuard(ctx, tx).checkNewAddress(ctx, source, nil, true)
	if errors.Is(err, accountserver.CodeConflict) {
		return accountserver.CodeForbidden.Errorf("this would catch the mail of a user whom the caller could not reset, or the bounces of the server's own mail")
	}
	return err
}

// CheckSendAs refuses to let a user's mailbox send as an address, unless the caller
// could open a way in to whoever has that address, or has it as its contact.
func CheckSendAs(ctx context.Context, tx *actions.Tx, address string, sender *backend.Account) error {
	r, err := newRanking(ctx, tx, api.EffectOpen)
	if err != nil {
		return err
	}
	if free, err := r.holdsEverything(ctx); free || err != nil {
		return err
	}
	tenant, err := domainTenant(ctx, tx, address)
	if err != nil {
		return err
	}
	w := r.walk(ctx)
	w.visited[sender.ID] = true
	if err := w.fromAddresses(ctx, []string{address}, tenant); err != nil {
		return err
	}
	id, err := tx.Accounts().Holder(ctx, backend.Name{Space: backend.SpaceMail, Value: address})
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	holder, err := tx.Accounts().ByID(ctx, id)
	if err != nil {
		return err
	}
	return w.fromUser(ctx, holder, false)
}

// domainTenant returns the tenant that owns the domain of an address, or "".
func domainTenant(ctx context.Context, tables backend.Tables, address string) (string, error) {
	_, name, _ := strings.Cut(address, "@")
	domain, err := backend.OrNil(tables.MailDomains().Get(ctx, backend.MailDomainFilter{Name: &name}))
	if domain == nil {
		return "", err
	}
	return domain.Tenant, nil
}

// caughtTargets returns the targets of routes that a domain's catch-all gets, since nothing holds them.
func caughtTargets(ctx context.Context, tables backend.Tables, domain string) (caught []string, err error) {
	routes, err := tables.MailRoutes().List(ctx, backend.MailRouteFilter{TargetDomain: &domain}, backend.Span{Limit: maxWalkSteps})
	if len(routes) == maxWalkSteps {
		return nil, errWalkTooFar
	}
	asked := map[string]bool{"@" + domain: true}
	for _, route := range routes {
		if asked[route.Target] {
			continue
		}
		asked[route.Target] = true
		if held, err := hasHolder(ctx, tables, route.Target); err != nil {
			return nil, err
		} else if !held {
			caught = append(caught, route.Target)
		}
	}
	return caught, err
}

// repeatedAddress returns what an address of an alias domain stands for. Any other stays as it is.
func repeatedAddress(ctx context.Context, tables backend.Tables, address string) (string, error) {
	local, domain, _ := strings.Cut(address, "@")
	route, err := backend.OrNil(tables.MailRoutes().Get(ctx, backend.MailRouteFilter{Source: new("@" + domain)}))
	if route == nil || !strings.HasPrefix(route.Target, "@") {
		return address, err
	}
	return local + route.Target, nil
}
