package history

import (
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	maxNames    = 100_000
	namesAtOnce = 512
)

func checkDays(c *actions.Call, days int) {
	if days < 1 || days > maxDays {
		c.At("days").Fault("must be between 1 and %d", maxDays)
	}
}

func (s *Service) getUnusedAccounts(ctx context.Context, c *actions.Call, request *api.GetUnusedAccountsRequest) (reply api.GetUnusedAccountsReply, err error) {
	if checkDays(c, request.Days); len(request.Usernames) > maxNames {
		c.At("usernames").Fault("must have at most %d names", maxNames)
		return reply, c.Err()
	}
	names, shards := make([]string, len(request.Usernames)), make(map[string]string, len(request.Usernames))
	for i, given := range request.Usernames {
		if names[i] = validators.Fold(given); names[i] == "" || len(names[i]) > maxNameBytes {
			c.At("usernames").Index(i).Fault("must have between 1 and %d bytes", maxNameBytes)
		}
		shards[names[i]] = ""
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	if tenants := c.Tenants(""); tenants != nil || s.options.Remote != nil && s.options.Remote.Sharded() {
		reached := map[string]string{}
		if tenants == nil {
			reached = shards
		}
		err := s.eachNamed(ctx, shards, tenants, func(account *backend.Account) { reached[account.Name] = account.Shard })
		if shards = reached; err != nil {
			return reply, err
		}
	}
	if err := s.dropUsed(ctx, shards, request.Days); err != nil {
		return reply, err
	}
	for i, name := range names {
		if _, unused := shards[name]; unused {
			reply.UnusedUsernames = append(reply.UnusedUsernames, request.Usernames[i])
			delete(shards, name)
		}
	}
	return reply, nil
}

// eachNamed visits the tenants' accounts whose names are keys of named. For many
// names, reading all accounts in pages is cheaper than asking for each.
func (s *Service) eachNamed(ctx context.Context, named map[string]string, tenants []string, visit func(*backend.Account)) error {
	accounts := s.pipeline.Read().Accounts()
	if len(named) <= namesAtOnce {
		for name := range named {
			account, err := accounts.ByName(ctx, name)
			if err != nil && !errors.Is(err, backend.ErrNotFound) {
				return err
			}
			if err == nil && (tenants == nil || slices.Contains(tenants, account.Tenant)) {
				visit(account)
			}
		}
		return nil
	}
	for query := (backend.AccountQuery{Tenants: tenants, Limit: namesAtOnce}); ; {
		page, err := accounts.Search(ctx, query)
		for _, account := range page {
			query.After = account.Name
			if _, wanted := named[account.Name]; wanted {
				visit(account)
			}
		}
		if err != nil || len(page) < query.Limit {
			return err
		}
	}
}

// dropUsed takes the users who signed in lately out of a map from names to
// shards. It goes by the last logins here too, which a remote may not have yet.
func (s *Service) dropUsed(ctx context.Context, shards map[string]string, days int) error {
	names := make([]string, 0, len(shards))
	for name := range shards {
		names = append(names, name)
	}
	slices.Sort(names)
	s.pipeline.AwaitDeferredWrites(ctx)
	since := s.daysAgo(days)
	for some := range slices.Chunk(names, namesAtOnce) {
		logins, err := s.pipeline.Read().LastLogins().List(ctx, backend.LastLoginFilter{Usernames: some, Since: &since}, backend.Span{})
		if err != nil {
			return err
		}
		for _, login := range logins {
			delete(shards, login.Username)
		}
	}
	if s.options.Remote == nil {
		return nil
	}
	byShard := map[string][]string{}
	for name, shard := range shards {
		if !s.options.Remote.Sharded() {
			shard = ""
		}
		if s.options.Remote.Serves(shard) {
			byShard[shard] = append(byShard[shard], name)
		}
	}
	for shard, names := range byShard {
		asked, present, err := s.withFormerNames(ctx, names)
		if err != nil {
			return err
		}
		reply, err := ask(ctx, s.options.Remote, shard, api.GetUnusedAccounts, api.GetUnusedAccountsRequest{Usernames: asked, Days: days})
		if err != nil {
			return err
		}
		slices.Sort(reply.UnusedUsernames)
		for _, name := range asked {
			if _, unused := slices.BinarySearch(reply.UnusedUsernames, name); !unused {
				delete(shards, name)
				delete(shards, present[name])
			}
		}
	}
	return nil
}

// disableUnused finds a page of users first, and disables nobody if that fails.
func (s *Service) disableUnused(ctx context.Context, c *actions.Call, request *api.UserDisableUnusedRequest) (actions.Change[api.UserDisableUnusedReply], error) {
	if !c.Caller.CanSomewhere(accountserver.PermissionHistoryRead) {
		return nil, actions.Lacks(accountserver.PermissionHistoryRead)
	}
	checkDays(c, request.Days)
	page := c.Page(request.Page)
	query := backend.AccountQuery{Tenants: c.Tenants(request.Tenant), Status: accountserver.UserActive, After: page.AfterKey(), Limit: namesAtOnce}
	if err := c.Err(); err != nil {
		return nil, err
	}
	if _, err := s.pipeline.TrustedNow(); err != nil {
		return nil, err
	}
	found, err := s.findUnused(ctx, c, query, request.Days, page.Span().Limit)
	if err != nil {
		return nil, err
	}
	ids, more := actions.Paginate(page, found, func(u user) string { return u.name }, func(u user) string { return u.id })
	since := s.daysAgo(request.Days)
	return func(ctx context.Context, tx *actions.Tx) (api.UserDisableUnusedReply, error) {
		reply := api.UserDisableUnusedReply{More: more}
		for i, id := range ids {
			var disabled bool
			err := tx.Try(ctx, func() (err error) {
				disabled, err = disableIfUnused(ctx, tx, id, since)
				return err
			})
			switch {
			case errors.Is(err, accountserver.CodeForbidden), errors.Is(err, accountserver.CodeConflict):
				reply.Refused = append(reply.Refused, found[i].name)
			case err != nil:
				return reply, err
			case disabled:
				reply.Usernames = append(reply.Usernames, found[i].name)
			}
		}
		return reply, nil
	}, nil
}

func (s *Service) findUnused(ctx context.Context, c *actions.Call, query backend.AccountQuery, days, limit int) (found []user, err error) {
	began, err := s.began(ctx)
	if err != nil {
		return nil, err
	}
	for since := s.daysAgo(days); len(found) < limit; {
		accounts, err := s.pipeline.Read().Accounts().Search(ctx, query)
		if err != nil {
			return nil, err
		}
		shards := map[string]string{}
		for _, a := range accounts {
			query.After = a.Name
			// No login of an account can be known from before the history began, and
			// one that another program put in a directory has no AddedAt.
			if max(a.AddedAt, a.CreatedAt, began) < since && c.Caller.Can(accountserver.PermissionHistoryRead, a.Tenant) {
				shards[a.Name] = a.Shard
			}
		}
		if err := s.dropUsed(ctx, shards, days); err != nil {
			return nil, err
		}
		for _, a := range accounts {
			if _, unused := shards[a.Name]; unused && len(found) < limit {
				found = append(found, userOf(a))
			}
		}
		if len(accounts) < query.Limit {
			break
		}
	}
	return found, nil
}

// disableIfUnused looks again, since the user may have signed in or moved meanwhile.
func disableIfUnused(ctx context.Context, tx *actions.Tx, id string, since backend.Time) (bool, error) {
	account, err := tx.EditByID(ctx, id)
	if errors.Is(err, backend.ErrNotFound) {
		return false, nil
	}
	if err != nil || account.Status != accountserver.UserActive || !tx.Reaches(account) {
		return false, err
	}
	if used, err := has(ctx, tx.LastLogins(), backend.LastLoginFilter{Username: &account.Name, Since: &since}); used || err != nil {
		return false, err
	}
	account.Status = accountserver.UserInactive
	return true, tx.Save(ctx, account)
}
