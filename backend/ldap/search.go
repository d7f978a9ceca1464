package ldap

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/backend"
)

// namesPerFetch is how many accounts a search reads at a time.
const namesPerFetch = 100

// Search lists the names first, since the directory cannot order them by their
// bytes, and then reads only the accounts that the page needs.
func (s accounts) Search(ctx context.Context, query backend.AccountQuery) ([]*backend.Account, error) {
	names, err := s.names(ctx, accountFilter(query))
	if err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name <= query.After || !matchesPattern(query.Pattern, name) })
	var found []*backend.Account
	for chunk := range slices.Chunk(names, namesPerFetch) {
		filters := make([]string, len(chunk))
		for i, name := range chunk {
			filters[i] = nameFilter(name)
		}
		users, err := s.find(ctx, anyOf(filters...), func(u *user) bool {
			return slices.Contains(chunk, u.account.Name) && matchesAccount(query, u.account)
		})
		if err != nil {
			return nil, err
		}
		for _, u := range users {
			a, _ := s.accountOf(u, nil)
			if found = append(found, a); len(found) == query.Limit {
				return found, nil
			}
		}
	}
	return found, nil
}

// names returns the sorted names of the users that match filter. It may include
// users that do not.
func (s accounts) names(ctx context.Context, filter string) (names []string, err error) {
	if s.draft != nil {
		if err := s.draft.recoverPending(ctx); err != nil {
			return nil, err
		}
		names = slices.Collect(maps.Keys(s.draft.edits))
	}
	entries, err := s.entries(ctx, filter, []string{attrName})
	for _, entry := range entries {
		names = append(names, s.nameOf(entry))
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// accountFilter returns a filter for the query's candidates. An entry that this
// server never saved has no keys, so the filter requires a key only for conditions
// that such an entry cannot meet.
func accountFilter(query backend.AccountQuery) string {
	filters := []string{patternFilter(query.Pattern), tenantFilter(query.Tenants)}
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
	for name, value := range query.Attributes {
		filters = append(filters, hasKey(keyAttribute, name, value))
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
	return allows(query.Email, a.Email) && matchesPattern(query.EmailPattern, a.Email) && allows(query.Status, a.Status) && inTenants(query.Tenants, a) &&
		(query.ExpiresBy == 0 || a.ExpiresAt != 0 && a.ExpiresAt <= query.ExpiresBy)
}

func allows[T ~string](condition, value T) bool { return condition == "" || condition == value }

func inTenants(tenants []string, a *backend.Account) bool {
	return tenants == nil || slices.Contains(tenants, a.Tenant)
}

func matchesPattern(pattern, name string) bool {
	parts := strings.Split(pattern, "*")
	if len(parts) == 1 {
		return allows(pattern, name)
	}
	rest, ok := strings.CutPrefix(name, parts[0])
	for _, part := range parts[1 : len(parts)-1] {
		if ok {
			_, rest, ok = strings.Cut(rest, part)
		}
	}
	return ok && strings.HasSuffix(rest, parts[len(parts)-1])
}

func (s accounts) SearchResources(ctx context.Context, query backend.ResourceQuery) ([]backend.OwnedResource, error) {
	owners, err := s.find(ctx, resourceFilter(query), func(u *user) bool {
		return allows(query.Owner, u.account.Name) && inTenants(query.Tenants, u.account)
	})
	if err != nil {
		return nil, err
	}
	var found []backend.OwnedResource
	for _, owner := range owners {
		a, _ := s.accountOf(owner, nil)
		for i := range a.Resources {
			if matchesResource(query, &a.Resources[i]) {
				found = append(found, backend.OwnedResource{Resource: a.Resources[i], Owner: a.Name})
			}
		}
	}
	slices.SortFunc(found, func(a, b backend.OwnedResource) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Type, b.Type))
	})
	if query.Limit > 0 && len(found) > query.Limit {
		found = found[:query.Limit]
	}
	return found, nil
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
	if query.Owner != "" {
		filter += nameFilter(query.Owner)
	}
	return filter
}

func matchesResource(query backend.ResourceQuery, r *backend.Resource) bool {
	return matchesPattern(query.Pattern, r.Name) &&
		allows(query.Type, r.Type) && allows(query.Status, r.Status) && allows(query.Shard, r.Shard) &&
		(r.Name > query.AfterName || r.Name == query.AfterName && r.Type > query.AfterType) &&
		(query.Address == "" || slices.Contains(r.Names(), backend.Name{Space: backend.SpaceMail, Value: query.Address}))
}

func (s accounts) CountByScheme(ctx context.Context, tenants []string) (map[string]int64, error) {
	users, err := s.find(ctx, tenantFilter(tenants), func(u *user) bool { return inTenants(tenants, u.account) })
	if err != nil {
		return nil, err
	}
	counts := map[string]int64{}
	for _, u := range users {
		counts[u.account.PasswordScheme]++
	}
	return counts, nil
}
