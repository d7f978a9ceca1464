package directory

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"accountserver/api"
	"accountserver/backend"
)

// findAccounts reads one page by an index of the store, whatever the users' status.
func findAccounts(ctx context.Context, tables backend.Tables, l lookup) (page[*backend.Account], error) {
	accounts, value := tables.Accounts(), l.key.Value
	query := backend.AccountQuery{Tenants: l.tenantList(), After: l.after, Limit: pageSize}
	number, _ := strconv.ParseInt(value, 10, 64)
	switch index := l.key.Index; {
	case index == "":
	case index == api.DirectoryByName:
		return single(accounts.ByName(ctx, value))
	case index == api.DirectoryByID:
		return single(accounts.ByID(ctx, value))
	case index == api.DirectoryByNumber && number > 0:
		return single(holder(ctx, accounts, backend.UIDName(number)))
	case index == api.DirectoryByGID && number > 0:
		query.GID = number
	case index == api.DirectoryByPrefix && !strings.Contains(value, "*"):
		query.Pattern = value + "*"
	case index == api.DirectoryByAddress && value != "":
		return findByAddress(ctx, accounts, query, value)
	case index == byGroupID:
		return findMembers(ctx, tables, query, value)
	default:
		return page[*backend.Account]{}, nil
	}
	return search(ctx, accounts, query)
}

func accountName(a *backend.Account) string { return a.Name }

func single(account *backend.Account, err error) (found page[*backend.Account], _ error) {
	if err == nil {
		found.items = []*backend.Account{account}
	} else if errors.Is(err, backend.ErrNotFound) {
		err = nil
	}
	return found, err
}

func holder(ctx context.Context, accounts backend.Accounts, name backend.Name) (*backend.Account, error) {
	id, err := accounts.Holder(ctx, name)
	if err != nil {
		return nil, err
	}
	return accounts.ByID(ctx, id)
}

func search(ctx context.Context, accounts backend.Accounts, query backend.AccountQuery) (found page[*backend.Account], err error) {
	if found.items, err = accounts.Search(ctx, query); len(found.items) >= pageSize {
		found.next = found.items[len(found.items)-1].Name
	}
	return found, err
}

func findByAddress(ctx context.Context, accounts backend.Accounts, query backend.AccountQuery, address string) (page[*backend.Account], error) {
	query.Email = address
	contacts, err := search(ctx, accounts, query)
	if err != nil {
		return contacts, err
	}
	owner, err := single(holder(ctx, accounts, backend.Name{Space: backend.SpaceMail, Value: address}))
	owner.items = slices.DeleteFunc(owner.items, func(a *backend.Account) bool { return !within(query.Tenants, a.Tenant) })
	if err != nil {
		return owner, err
	}
	return merge(query.After, accountName, contacts, owner), nil
}

// findMembers reads on until it has a user of the query's tenants, so that the
// page can end with that one's name.
func findMembers(ctx context.Context, tables backend.Tables, query backend.AccountQuery, groupID string) (found page[*backend.Account], err error) {
	for after := query.After; ; {
		members, err := tables.Members().List(ctx, backend.MemberFilter{GroupID: &groupID, After: &after}, backend.Span{Limit: pageSize})
		if err != nil || len(members) == 0 {
			return found, err
		}
		// A user of an adopted directory may be deleted there, and its name given to another.
		ids := make(map[string]bool, len(members))
		query.Names = make([]string, len(members))
		for i, member := range members {
			ids[member.UserID], query.Names[i], after = true, member.Username, member.Username
		}
		found.items, err = tables.Accounts().Search(ctx, query)
		found.items = slices.DeleteFunc(found.items, func(a *backend.Account) bool { return !ids[a.ID] })
		if err != nil || len(members) < pageSize {
			return found, err
		}
		if n := len(found.items); n > 0 {
			found.next = found.items[n-1].Name
			return found, nil
		}
	}
}
