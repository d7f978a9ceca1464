package users

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/searchtext"
	"accountserver/validators"
)

const (
	maxAttributeFilters = 10
	maxWords            = 10
	maxFilterChars      = 255
	maxIDs              = 1000
)

// queryOf reads the filters and the order of a search. What is wrong with them, or
// beyond the caller, goes to the call's faults.
func queryOf(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.UserSearchRequest) (backend.UserQuery, error) {
	query := backend.UserQuery{
		AccountQuery: backend.AccountQuery{
			Pattern: c.At("pattern").Optional(request.Pattern, validators.Pattern),
			Tenants: c.Tenants(request.Tenant), Status: request.Status, Attributes: request.Attributes,
		},
		IDs: request.IDs, Words: wordsOf(c.At("text"), request.Text), SecondFactor: request.Has2FA,
		Role: filterText(c.At("role"), request.Role), Shard: filterText(c.At("shard"), request.Shard),
		Created:   period(c, "created", request.CreatedSince, request.CreatedUntil),
		Expires:   period(c, "expires", request.ExpiresSince, request.ExpiresUntil),
		LastLogin: period(c, "last_login", request.LastLoginSince, request.LastLoginUntil),
		Sort:      cmp.Or(backend.SortOrder(request.Sort), backend.SortByName), Descending: request.Descending,
	}
	query.Email, query.EmailPattern = c.At("email").AddressOrPattern(request.Email)
	if len(request.Attributes) > maxAttributeFilters {
		c.At("attributes").Fault("must be at most %d", maxAttributeFilters)
	}
	if len(request.IDs) > maxIDs {
		c.At("ids").Fault("must be at most %d", maxIDs)
	} else if slices.ContainsFunc(request.IDs, func(id string) bool { return len(id) > maxFilterChars }) {
		c.At("ids").Fault("must each have at most %d bytes", maxFilterChars)
	}
	checkHistoryReader(c, query)
	if request.Group == "" {
		return query, nil
	}
	err := narrowToGroup(ctx, c, tables, &query, request.Group)
	return query, err
}

// filterText refuses a filter of only spaces, which would otherwise match every user.
func filterText(field actions.Field, given string) string {
	text, err := validators.Text(given, maxFilterChars)
	if field.Check(err) && given != "" && strings.TrimSpace(text) == "" {
		field.Fault("must not be blank")
	}
	return text
}

func wordsOf(field actions.Field, given string) []string {
	text := filterText(field, given)
	words := strings.Fields(searchtext.Fold(text))
	switch {
	case len(words) > maxWords:
		field.Fault("must have at most %d words", maxWords)
	case len(words) == 0 && text != "":
		field.Fault("must have more than accents")
	}
	return words
}

func period(c *actions.Call, name string, since, until time.Time) backend.Period {
	p := backend.Period{Since: c.At(name + "_since").Time(since), Until: c.At(name + "_until").Time(until)}
	if !until.IsZero() {
		// 0 would be no bound.
		p.Until = max(p.Until, 1)
	}
	if p.Until != 0 && p.Until < p.Since {
		c.At(name+"_until").Fault("must not be before %s_since", name)
	}
	return p
}

// checkHistoryReader keeps the times of sign-ins from a caller who could not read them.
func checkHistoryReader(c *actions.Call, query backend.UserQuery) {
	const permission = accountserver.PermissionHistoryRead
	lacks := func(tenant string) bool { return !c.Caller.Can(permission, tenant) }
	if !lacks("") || query.Tenants != nil && !slices.ContainsFunc(query.Tenants, lacks) {
		return
	}
	for field, given := range map[string]bool{
		"last_login_since": query.LastLogin.Since != 0, "last_login_until": query.LastLogin.Until != 0, "sort": query.Sort == backend.SortByLastLogin,
	} {
		if given {
			c.At(field).Deny("needs the permission " + string(permission) + " over the users that are searched")
		}
	}
}

// narrowToGroup takes a group that the caller may not read for one that does not exist.
func narrowToGroup(ctx context.Context, c *actions.Call, tables backend.Tables, query *backend.UserQuery, name string) error {
	const permission = accountserver.PermissionAccessRead
	if !c.Caller.CanSomewhere(permission) {
		c.At("group").Deny("needs the permission " + string(permission))
		return nil
	}
	switch group, err := backend.OrNil(access.FindGroup(ctx, tables, name)); {
	case err != nil:
		return err
	case group == nil || !c.Caller.Can(permission, group.Tenant):
		query.IDs = []string{}
	case !group.AllUsers:
		query.GroupID = group.ID
	}
	return nil
}
