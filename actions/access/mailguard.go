package access

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// guardMail judges the addresses that an account gains, loses, or sends elsewhere.
func guardMail(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if tx.Caller == actions.System {
		return nil
	}
	had, has, guard := routesByAddress(before), routesByAddress(after), newMailGuard(ctx, tx)
	for _, address := range mailAddresses(after) {
		old, known := had[address]
		redirected := slices.ContainsFunc(has[address], func(target string) bool { return !slices.Contains(old, target) })
		var err error
		switch {
		case !known:
			err = guard.checkNewAddress(ctx, address, after, redirected)
		case redirected:
			err = guard.checkRedirect(ctx, address, after)
		}
		if err != nil {
			return err
		}
	}
	for _, address := range mailAddresses(before) {
		if _, kept := has[address]; !kept {
			if err := guard.checkDropped(ctx, address, before); err != nil {
				return err
			}
		}
	}
	return nil
}

// mailGuard judges the addresses of one change. It reads the caller's present rights
// once, and only if an address needs them.
type mailGuard struct {
	tx      *actions.Tx
	ranking func() (*ranking, error)
}

func newMailGuard(ctx context.Context, tx *actions.Tx) *mailGuard {
	return &mailGuard{tx, sync.OnceValues(func() (*ranking, error) { return newRanking(ctx, tx, api.EffectOpen) })}
}

// checkNewAddress keeps a free address from anyone who could not reset, by other
// means, every user whose mail it would receive. It is refused as taken, which
// tells nothing of those users. owner is nil for an address that no user has.
func (g *mailGuard) checkNewAddress(ctx context.Context, address string, owner *backend.Account, redirected bool) error {
	tx := g.tx
	if owner != nil && tx.Rules.IsRoleAddress(address) && !MayGiveRoleAddress(tx.Call) {
		return accountserver.CodeForbidden.Errorf("the address %s speaks for its domain, so giving it needs resource.write in the whole tenant", address)
	}
	r, err := g.ranking()
	if err != nil {
		return err
	}
	if free, err := r.holdsEverything(ctx); free || err != nil {
		return err
	}
	w := r.walk(ctx)
	// A mailbox opens only to its owner. What is redirected reaches others too.
	if owner != nil && !redirected {
		w.visited[owner.ID] = true
	}
	tenant, err := domainTenant(ctx, tx, address)
	if err != nil {
		return err
	}
	// Another tenant's user cannot keep an address from those who run its domain.
	runsDomain := r.caller.Can(accountserver.PermissionResourceWrite, tenant)
	users, err := w.usersReaching(ctx, []string{address})
	for _, user := range users {
		if err != nil || w.visited[user.ID] || runsDomain && !w.binds(user, tenant) {
			continue
		}
		ours := owner != nil && user.ID == owner.ID || user.ID == r.caller.UserID
		if !ours && !r.caller.Can(accountserver.PermissionUserResetPassword, user.Tenant) {
			err = accountserver.CodeForbidden
		} else {
			err = w.fromUser(ctx, user, true)
		}
	}
	if errors.Is(err, accountserver.CodeForbidden) {
		return actions.ConflictOver(backend.Name{Space: backend.SpaceMail, Value: address}, "the address %s is taken", address)
	}
	return err
}

// MayGiveRoleAddress is false for a caller who makes resources only as their owner,
// or by a grant over a group.
func MayGiveRoleAddress(c *actions.Call) bool {
	if c.Account != nil {
		return c.Caller.Can(c.Descriptor.Access.Permission, c.Account.Tenant)
	}
	return c.Caller.CanSomewhere(accountserver.PermissionResourceWrite)
}

// checkRedirect judges sending an existing address's mail to someone new. Its owner
// may, since it receives that mail already.
func (g *mailGuard) checkRedirect(ctx context.Context, address string, owner *backend.Account) error {
	r, err := g.ranking()
	if err != nil {
		return err
	}
	if owner.ID != "" && owner.ID == r.caller.UserID {
		if limited, err := r.limited(ctx); err != nil || !limited {
			return err
		}
	}
	if free, err := r.holdsEverything(ctx); free || err != nil {
		return err
	}
	return r.walk(ctx).fromAddresses(ctx, []string{address}, owner.Tenant)
}

// checkDropped judges an address whose mail a catch-all would get from now on.
func (g *mailGuard) checkDropped(ctx context.Context, address string, owner *backend.Account) error {
	_, domain, _ := strings.Cut(address, "@")
	catchAll, err := g.tx.MailRoutes().List(ctx, backend.MailRouteFilter{Source: new("@" + domain)}, backend.Span{Limit: 1})
	if err != nil || len(catchAll) == 0 {
		return err
	}
	return g.checkRedirect(ctx, address, owner)
}
