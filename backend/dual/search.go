package dual

import (
	"cmp"
	"context"
	"slices"

	"accountserver/backend"
)

// countPage is how many accounts a count holds in memory.
const countPage = 5000

// search runs one query on both stores, and merges the results in order. An item
// that comes only from the secondary, or whose owner is outdated in the primary, is
// checked again in the store that is current for its owner.
type search[Item any] struct {
	limit int
	// page returns the items that follow after, or the query's first if that is nil.
	page func(in backend.Accounts, after *Item) ([]Item, error)
	// only narrows the query to the item.
	only    func(in backend.Accounts, item Item) ([]Item, error)
	compare func(a, b Item) int
	owner   func(Item) string
}

func (q search[Item]) run(ctx context.Context, s accounts) (found []Item, err error) {
	outdated, err := s.outdatedNames(ctx)
	if err != nil {
		return nil, err
	}
	if !s.store.options.ReadNew && len(outdated) == 0 {
		return q.page(s.in(s.store.primary), nil)
	}
	for after := (*Item)(nil); ; {
		primary, err := q.page(s.in(s.store.primary), after)
		if err != nil {
			return nil, err
		}
		secondary, err := q.page(s.in(s.store.secondary), after)
		if err != nil {
			return nil, err
		}
		// Beyond the end of a full page, its store may have matches that were not seen.
		after = nil
		for _, page := range [][]Item{primary, secondary} {
			if n := len(page); q.limit > 0 && n == q.limit && (after == nil || q.compare(page[n-1], *after) < 0) {
				after = &page[n-1]
			}
		}
		both := slices.Concat(primary, secondary)
		slices.SortStableFunc(both, q.compare)
		for _, item := range slices.CompactFunc(both, func(a, b Item) bool { return q.compare(a, b) == 0 }) {
			if after != nil && q.compare(item, *after) > 0 {
				break
			}
			current := []Item{item}
			if _, inPrimary := slices.BinarySearchFunc(primary, item, q.compare); !inPrimary || outdated[q.owner(item)] {
				if current, err = q.recheck(ctx, s, item, secondary); err != nil {
					return nil, err
				}
			}
			if found = append(found, current...); q.limit > 0 && len(found) >= q.limit {
				return found, nil
			}
		}
		if after == nil {
			return found, nil
		}
	}
}

// recheck runs the query for one item in the store that is current for its owner.
// If the secondary's page has the same item, perhaps with another owner, that owner
// is the one asked about.
func (q search[Item]) recheck(ctx context.Context, s accounts, item Item, secondary []Item) ([]Item, error) {
	if i, ok := slices.BinarySearchFunc(secondary, item, q.compare); ok {
		item = secondary[i]
	}
	at, err := s.locate(ctx, q.owner(item))
	if err != nil || at.account == nil {
		return nil, err
	}
	current, err := q.only(s.in(at.source), item)
	if current = slices.DeleteFunc(current, func(c Item) bool { return q.compare(c, item) != 0 }); len(current) > 0 {
		s.countFallback(at)
	}
	return current, err
}

func (s accounts) Search(ctx context.Context, query backend.AccountQuery) ([]*backend.Account, error) {
	return search[*backend.Account]{
		limit: query.Limit,
		page: func(in backend.Accounts, after **backend.Account) ([]*backend.Account, error) {
			next := query
			if after != nil {
				next.After = (*after).Name
			}
			return in.Search(ctx, next)
		},
		only: func(in backend.Accounts, a *backend.Account) ([]*backend.Account, error) {
			narrow := query
			narrow.Pattern, narrow.Limit = a.Name, 0
			return in.Search(ctx, narrow)
		},
		compare: func(a, b *backend.Account) int { return cmp.Compare(a.Name, b.Name) },
		owner:   func(a *backend.Account) string { return a.Name },
	}.run(ctx, s)
}

func (s accounts) SearchResources(ctx context.Context, query backend.ResourceQuery) ([]backend.OwnedResource, error) {
	return search[backend.OwnedResource]{
		limit: query.Limit,
		page: func(in backend.Accounts, after *backend.OwnedResource) ([]backend.OwnedResource, error) {
			next := query
			if after != nil {
				next.AfterName, next.AfterType = after.Name, after.Type
			}
			return in.SearchResources(ctx, next)
		},
		only: func(in backend.Accounts, r backend.OwnedResource) ([]backend.OwnedResource, error) {
			narrow := query
			narrow.Pattern, narrow.Type, narrow.Owner, narrow.Limit = r.Name, r.Type, r.Owner, 0
			return in.SearchResources(ctx, narrow)
		},
		compare: func(a, b backend.OwnedResource) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Type, b.Type))
		},
		owner: func(r backend.OwnedResource) string { return r.Owner },
	}.run(ctx, s)
}

func (s accounts) CountByScheme(ctx context.Context, tenants []string) (map[string]int64, error) {
	counts := map[string]int64{}
	for query := (backend.AccountQuery{Tenants: tenants, Limit: countPage}); ; {
		page, err := s.Search(ctx, query)
		if err != nil {
			return nil, err
		}
		for _, a := range page {
			counts[a.PasswordScheme]++
		}
		if len(page) < countPage {
			return counts, nil
		}
		query.After = page[len(page)-1].Name
	}
}
