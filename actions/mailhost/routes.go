package mailhost

import (
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/actions/access"

	"accountserver"
)

// maxUpstream bounds how many of the addresses that lead to a changed one are
// checked with it. One beyond that which passes a limit has its mail deferred.
const maxUpstream = 100

// checkRoutes refuses a change after which the mail for one of these addresses
// would loop or pass a limit, or the mail for an address that leads to them would.
// @DOMAIN stands for a catch-all. from must show the change as made.
func checkRoutes(ctx context.Context, from *storedSource, changed ...string) error {
	for _, address := range changed {
		if fault, err := routeFault(ctx, from, address); err != nil {
			return err
		} else if fault != nil {
			return actions.ConflictOver(mailName(address), "the mail for %s %v", address, fault)
		}
	}
	upstream, err := leadingTo(ctx, from, changed, maxUpstream)
	for i := 0; i < len(upstream) && err == nil; i++ {
		var fault error
		// It is not named, since it may be another tenant's.
		if fault, err = routeFault(ctx, from, upstream[i]); fault != nil {
			return accountserver.CodeConflict.Errorf("the mail for an address that leads to %s %v", changed[0], fault)
		}
	}
	return err
}

func routeFault(ctx context.Context, from source, address string) (fault, err error) {
	w := walk{from: from, anyStatus: true}
	err = w.start(ctx, address)
	return w.fault, err
}

// start is visit, but takes @DOMAIN for a catch-all too.
func (w *walk) start(ctx context.Context, address string) error {
	local, name := split(address)
	if local != "" {
		return w.visit(ctx, address, "")
	}
	hosted, err := w.from.domain(ctx, name)
	if hosted == nil {
		return err
	}
	return w.enter(ctx, place{domain: hosted}, "")
}

// leadingTo lists up to limit addresses whose mail is passed on to one of these,
// directly or not.
func leadingTo(ctx context.Context, from *storedSource, addresses []string, limit int) (found []string, err error) {
	seen, queue := map[string]bool{}, slices.Clone(addresses)
	for ; len(queue) > 0 && len(found) < limit && len(seen) < maxVisits; queue = queue[1:] {
		address := queue[0]
		if seen[address] {
			continue
		}
		seen[address] = true
		e, err := from.entry(ctx, address)
		if err != nil {
			return nil, err
		}
		if e != nil && e.address == address {
			queue = append(queue, e.aliases...)
		}
		// An alias, or an address of an alias domain, has no targets of its own to check.
		if (e != nil && e.address == address || address[0] == '@') && !slices.Contains(addresses, address) {
			found = append(found, address)
		}
		sources, err := access.SourcesOf(ctx, from.tables, address)
		if err != nil {
			return nil, err
		}
		queue = append(queue, sources...)
	}
	return found, nil
}
