package provisioning

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
	"accountserver/validators"
)

func (s *Service) listUsers(ctx context.Context, c *actions.Call, request *api.SCIMListRequest) (none api.SCIMListReply, err error) {
	filter, err := scimmodel.User.ParseFilter(request.Filter)
	if err != nil {
		return none, explain(err)
	}
	tables, p := s.pipeline.Read(), newPage(request)
	var accounts []*backend.Account
	if numbered, ok := tables.Accounts().(backend.NumberedAccounts); ok && filter == nil {
		accounts, p.total, err = numbered.Range(ctx, backend.AccountRange{Tenants: c.Tenants(""), WithoutAttribute: deletedAttribute, Skip: p.skip, Count: p.count})
	} else {
		accounts, err = matchingUsers(ctx, c, tables, filter, p)
	}
	if err != nil {
		return none, err
	}
	users := viewUsers(accounts)
	err = addGroups(ctx, c, tables, users)
	return p.reply(users), err
}

func viewUsers(accounts []*backend.Account) []scimmodel.Resource {
	users := make([]scimmodel.Resource, len(accounts))
	for i, account := range accounts {
		users[i] = viewUser(account)
	}
	return users
}

func matchingUsers(ctx context.Context, c *actions.Call, tables backend.Tables, filter *scimmodel.Filter, p *page) (found []*backend.Account, err error) {
	err = userSource(tables, c.Tenants("")).candidates(ctx, filter, func(accounts []*backend.Account) error {
		users := viewUsers(accounts)
		if filter.Uses(scimmodel.Groups) {
			if err := addGroups(ctx, c, tables, users); err != nil {
				return err
			}
		}
		for i, account := range accounts {
			if seesUser(c, account) && filter.Matches(users[i], validators.Fold) && p.takesNext() {
				found = append(found, account)
			}
		}
		return nil
	})
	return found, err
}

func userSource(tables backend.Tables, tenants []string) source[*backend.Account] {
	return source[*backend.Account]{
		indexed: []string{scimmodel.ID, scimmodel.UserName, scimmodel.ExternalID, scimmodel.Emails + ".value"},
		lookUp: func(ctx context.Context, wanted scimmodel.Equality) ([]*backend.Account, error) {
			query := backend.AccountQuery{Tenants: tenants, Limit: scanBatch}
			// The store must not be asked for what no user can have.
			if _, unusable := validators.AttributeValue(wanted.Value); unusable == nil && wanted.Value != "" {
				return lookUpUsers(ctx, tables, query, wanted)
			}
			return nil, nil
		},
		after: func(ctx context.Context, name string) ([]*backend.Account, error) {
			return tables.Accounts().Search(ctx, backend.AccountQuery{Tenants: tenants, After: name, Limit: scanBatch})
		},
		name: func(account *backend.Account) string { return account.Name },
	}
}

func lookUpUsers(ctx context.Context, tables backend.Tables, query backend.AccountQuery, wanted scimmodel.Equality) ([]*backend.Account, error) {
	switch folded := validators.Fold(wanted.Value); {
	case wanted.Key == scimmodel.ID:
		return oneOrNone(accountByID(ctx, tables, wanted.Value))
	case wanted.Key == scimmodel.ExternalID:
		query.Attributes = map[string]string{ExternalIDAttribute: wanted.Value}
	case folded == "" || len(folded) > maxIDBytes:
		return nil, nil
	case wanted.Key == scimmodel.UserName:
		return oneOrNone(tables.Accounts().ByName(ctx, folded))
	default:
		query.Email = folded
	}
	return tables.Accounts().Search(ctx, query)
}

func oneOrNone(account *backend.Account, err error) ([]*backend.Account, error) {
	if account, err = backend.OrNil(account, err); account == nil {
		return nil, err
	}
	return []*backend.Account{account}, nil
}
