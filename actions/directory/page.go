package directory

import (
	"context"
	"slices"
	"strings"

	"accountserver/api"
	"accountserver/backend/cache"
)

// lookup is what one page is loaded and cached by. The zero key finds everything.
type lookup struct {
	key   api.DirectoryKey
	after string
	// tenants confines a walk through everything. It is "" for all of them.
	tenants string
}

// joinTenants takes tenants as Caller.Tenants gives them. No name has a space.
func joinTenants(tenants []string) string { return strings.Join(tenants, " ") }

func (l lookup) tenantList() []string {
	if l.tenants == "" {
		return nil
	}
	return strings.Split(l.tenants, " ")
}

// page is items in the order of their names. next, unless "", is the name after
// which more may follow. Requests share a page, so it never changes.
type page[Item any] struct {
	items []Item
	next  string
	// tags names what the page was made from.
	tags []cache.Tag
}

// cached loads a page through a cache, which may be nil.
func cached[Item any](ctx context.Context, pages cache.Cache[lookup, *page[Item]], l lookup, load func(context.Context, lookup) (cache.Loaded[*page[Item]], error)) (*page[Item], error) {
	if len(l.key.Value) > maxValueBytes {
		return &page[Item]{}, nil
	}
	tagged := func(ctx context.Context) (cache.Loaded[*page[Item]], error) {
		loaded, err := load(ctx, l)
		if loaded.Value != nil {
			loaded.Value.tags = loaded.Tags
		}
		return loaded, err
	}
	if pages == nil {
		loaded, err := tagged(ctx)
		return loaded.Value, err
	}
	return pages.Get(ctx, l, tagged)
}

// merge returns what two pages have after a name. It ends where the first of them
// does, since more may follow from there on.
func merge[Item any](after string, name func(Item) string, a, b page[Item]) page[Item] {
	both := page[Item]{items: slices.Concat(a.items, b.items), next: a.next}
	if b.next != "" && (a.next == "" || b.next < a.next) {
		both.next = b.next
	}
	both.items = slices.DeleteFunc(both.items, func(item Item) bool { return name(item) <= after || both.next != "" && name(item) > both.next })
	if len(a.items) > 0 && len(b.items) > 0 {
		slices.SortFunc(both.items, func(x, y Item) int { return strings.Compare(name(x), name(y)) })
		both.items = slices.CompactFunc(both.items, func(x, y Item) bool { return name(x) == name(y) })
	}
	if len(both.items) > pageSize {
		both.items, both.next = both.items[:pageSize], name(both.items[pageSize-1])
	}
	return both
}

// union merges what the keys find, of which it keeps the items that the caller sees.
func union[Item any](keys []api.DirectoryKey, after string, name func(Item) string, sees func(Item) bool, find func(api.DirectoryKey) (*page[Item], error)) (all page[Item], err error) {
	for _, key := range keys {
		found, err := find(key)
		if err != nil {
			return all, err
		}
		seen := slices.DeleteFunc(slices.Clone(found.items), func(item Item) bool { return !sees(item) })
		all = merge(after, name, all, page[Item]{items: seen, next: found.next})
	}
	return all, nil
}

// orEverything returns the keys, or the one that finds everything if there are none.
func orEverything(keys []api.DirectoryKey) []api.DirectoryKey {
	if len(keys) == 0 {
		return []api.DirectoryKey{{}}
	}
	return keys
}
