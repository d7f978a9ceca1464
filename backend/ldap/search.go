package ldap

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/backend"
)

// Search lists the names first, since the directory cannot order them by their
// bytes, and then reads only the accounts that the page needs.
func (s accounts) Search(ctx context.Context, query backend.AccountQuery) ([]*backend.Account, error) {
	ctx, filter := backend.WithScan(ctx, !query.IsLookUp()), accountFilter(query)
	named := func(name string) []candidate {
		if !backend.MatchesPattern(query.Pattern, name) {
			return nil
		}
		return []candidate{{key: name, owner: name}}
	}
	return pagedSearch[*backend.Account]{
		name: "accounts " + filter + " " + query.Pattern, after: query.After, limit: query.Limit,
		list: func() (listed []candidate, err error) {
			if s.draft != nil {
				if err := s.draft.recoverPending(ctx); err != nil {
					return nil, err
				}
			}
			entries, err := s.entries(ctx, filter, []string{attrName})
			for _, entry := range entries {
				listed = append(listed, named(s.nameOf(entry))...)
			}
			return listed, err
		},
		candidatesOf: func(a *backend.Account) []candidate { return named(a.Name) },
		pick: func(owner *user, _ string) (*backend.Account, bool) {
			a, _ := s.accountOf(owner, nil)
			return a, matchesAccount(query, a)
		},
	}.run(ctx, s)
}

// accountFilter returns a filter for the query's candidates. An entry that this
// server never saved has no keys, so the filter requires a key only for conditions
// that such an entry cannot meet.
func accountFilter(query backend.AccountQuery) string {
	filters := []string{patternFilter(query.Pattern), tenantFilter(query.Tenants)}
	filters = append(filters, namesAndGIDFilter(query))
	if query.Email != "" {
		filters = append(filters, holderFilter(backend.Name{Space: backend.SpaceContact, Value: query.Email}))
	}
	if before, after, ok := strings.Cut(query.EmailPattern, "*"); ok {
		filters = append(filters, "("+attrMail+"="+ldap.EscapeFilter(before)+"*"+ldap.EscapeFilter(after)+")")
	}
	if query.Status != "" && query.Status != accountserver.UserActive {
		status := hasKey(keyStatus, string(query.Status))
		if query.Status == accountserver.UserInactive {
			status = anyOf(status, mayHaveLock)
		}
		filters = append(filters, status)
	}
	for _, name := range slices.Sorted(maps.Keys(query.Attributes)) {
		filters = append(filters, hasKey(keyAttribute, name, query.Attributes[name]))
	}
	if query.ExpiresBy != 0 {
		filters = append(filters, hasKey(keyExpires))
	}
	return strings.Join(filters, "")
}

func patternFilter(pattern string) string {
	if pattern != "" && !strings.Contains(pattern, "*") {
		return nameFilter(pattern)
	}
	// Beyond these characters, the directory's idea of a prefix may not be ours.
	rest := strings.TrimLeft(pattern, "abcdefghijklmnopqrstuvwxyz0123456789._-")
	return "(" + attrName + "=" + strings.TrimSuffix(pattern, rest) + "*)"
}

func tenantFilter(tenants []string) string {
	if len(tenants) == 0 || slices.Contains(tenants, "") {
		return ""
	}
	filters := make([]string, len(tenants))
	for i, tenant := range tenants {
		filters[i] = hasKey(keyTenant, tenant)
	}
	return anyOf(filters...)
}

func matchesAccount(query backend.AccountQuery, a *backend.Account) bool {
	for name, value := range query.Attributes {
		if has, ok := a.Attributes[name]; !ok || has != value {
			return false
		}
	}
	if query.Names != nil && !slices.Contains(query.Names, a.Name) || query.GID != 0 && a.GID != query.GID {
		return false
	}
	return allows(query.Email, a.Email) && backend.MatchesPattern(query.EmailPattern, a.Email) && allows(query.Status, a.Status) && inTenants(query.Tenants, a) &&
		(query.ExpiresBy == 0 || a.ExpiresAt != 0 && a.ExpiresAt <= query.ExpiresBy)
}

func allows[T ~string](condition, value T) bool { return condition == "" || condition == value }

func inTenants(tenants []string, a *backend.Account) bool {
	return tenants == nil || slices.Contains(tenants, a.Tenant)
}

// resourceKey sorts as a resource's name and then its type do.
func resourceKey(name string, kind accountserver.ResourceType) string {
	return name + "\x00" + string(kind)
}

func (s accounts) SearchResources(ctx context.Context, query backend.ResourceQuery) ([]backend.OwnedResource, error) {
	ctx = backend.WithScan(ctx, !query.IsLookUp())
	search := pagedSearch[backend.OwnedResource]{limit: query.Limit}
	if query.AfterName != "" {
		search.after = resourceKey(query.AfterName, query.AfterType)
	}
	query.AfterName, query.AfterType, query.Limit = "", "", 0
	search.name = fmt.Sprintf("resources %#v", query)
	matching := func(a *backend.Account, visit func(key string, r *backend.Resource)) {
		for i := range a.Resources {
			if r := &a.Resources[i]; allows(query.Owner, a.Name) && inTenants(query.Tenants, a) && matchesResource(query, r) {
				visit(resourceKey(r.Name, r.Type), r)
			}
		}
	}
	search.candidatesOf = func(a *backend.Account) (candidates []candidate) {
		matching(a, func(key string, _ *backend.Resource) { candidates = append(candidates, candidate{key, a.Name}) })
		return candidates
	}
	search.list = func() (listed []candidate, err error) {
		owners, err := s.find(ctx, resourceFilter(query), func(*user) bool { return true })
		for _, owner := range owners {
			listed = append(listed, search.candidatesOf(owner.account)...)
		}
		return listed, err
	}
	search.pick = func(owner *user, wanted string) (found backend.OwnedResource, matches bool) {
		a, _ := s.accountOf(owner, nil)
		matching(a, func(key string, r *backend.Resource) {
			if key == wanted {
				found, matches = backend.OwnedResource{Resource: *r, Owner: a.Name}, true
			}
		})
		return found, matches
	}
	return search.run(ctx, s)
}

func resourceFilter(query backend.ResourceQuery) string {
	var kinds []string
	for _, kind := range query.Type.Values() {
		switch {
		case !allows(string(query.Type), kind):
		case query.Pattern == "" || strings.Contains(query.Pattern, "*"):
			kinds = append(kinds, hasKey(keyType, kind))
		default:
			kinds = append(kinds, holderFilter(backend.ResourceName(accountserver.ResourceType(kind), query.Pattern)))
		}
	}
	filter := tenantFilter(query.Tenants)
	if len(kinds) > 0 {
		filter += anyOf(kinds...)
	}
	if query.Address != "" {
		filter += holderFilter(backend.Name{Space: backend.SpaceMail, Value: query.Address})
	}
	if alias := query.AliasPattern; alias != "" && !strings.Contains(alias, "*") {
		filter += holderFilter(backend.Name{Space: backend.SpaceMail, Value: alias})
	}
	if query.Owner != "" {
		filter += nameFilter(query.Owner)
	}
	return filter
}

func matchesResource(query backend.ResourceQuery, r *backend.Resource) bool {
	hasAddress := func(pattern string, names []backend.Name) bool {
		return pattern == "" || slices.ContainsFunc(names, func(name backend.Name) bool {
			return name.Space == backend.SpaceMail && backend.MatchesPattern(pattern, name.Value)
		})
	}
	return hasAddress(query.AddressPattern, r.Names()) && hasAddress(query.AliasPattern, r.Names()[1:]) &&
		backend.MatchesPattern(query.Pattern, r.Name) &&
		allows(query.Type, r.Type) && allows(query.Status, r.Status) && allows(query.Shard, r.Shard) &&
		(query.Address == "" || slices.Contains(r.Names(), backend.Name{Space: backend.SpaceMail, Value: query.Address}))
}

func (s accounts) CountByScheme(ctx context.Context, tenants []string) (map[string]int64, error) {
	users, err := s.find(backend.WithScan(ctx, true), tenantFilter(tenants), func(u *user) bool { return inTenants(tenants, u.account) })
	if err != nil {
		return nil, err
	}
	counts := map[string]int64{}
	for _, u := range users {
		counts[u.account.PasswordScheme]++
	}
	return counts, nil
}
