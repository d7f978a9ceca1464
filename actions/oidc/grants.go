package oidc

import (
	"context"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

// maxGrants is how many sign-ins one user may have at one client.
const maxGrants = 100

// grantTag is invalidated by every change to the tokens of one grant.
func grantTag(id string) cache.Tag { return cache.Tag("oidc-grant:" + id) }

// grantOf returns the grant that a secret names, or nil. It does not check the secret.
func grantOf(ctx context.Context, tables backend.Tables, secret grantSecret) (*backend.OIDCGrant, error) {
	return backend.OrNil(tables.OIDCGrants().Get(ctx, backend.OIDCGrantFilter{ID: &secret.grantID}))
}

// insertGrant makes room, if it must, by ending the grant that would expire first.
func insertGrant(ctx context.Context, tx *actions.Tx, grant *backend.OIDCGrant) error {
	others := backend.OIDCGrantFilter{UserID: &grant.UserID, ClientID: &grant.ClientID}
	count, err := tx.OIDCGrants().Count(ctx, others)
	if err != nil {
		return err
	}
	if count >= maxGrants {
		first, err := tx.OIDCGrants().List(ctx, others, backend.Span{Limit: 1})
		if err != nil {
			return err
		}
		if err := endGrant(ctx, tx, first[0].ID); err != nil {
			return err
		}
	}
	return tx.OIDCGrants().Insert(ctx, grant)
}

func endGrant(ctx context.Context, tx *actions.Tx, id string) error {
	tx.Invalidate(grantTag(id))
	_, err := tx.OIDCGrants().Delete(ctx, backend.OIDCGrantFilter{ID: &id})
	return err
}

// endGrants ends those of a user's grants that the filter chooses.
func endGrants(ctx context.Context, tx *actions.Tx, account *backend.Account, filter backend.OIDCGrantFilter) error {
	filter.UserID = &account.ID
	// Every cached token carries its account's tag.
	tx.Invalidate(actions.AccountTag(account.Name))
	_, err := tx.OIDCGrants().Delete(ctx, filter)
	return err
}

// endStaleGrants ends a user's tokens for good when its password or its tenant changes,
// or whether it can sign in, or whether it has a second factor.
func endStaleGrants(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	switch {
	case before == nil:
		return nil
	case after == nil:
		if _, err := tx.OIDCUses().Delete(ctx, backend.OIDCUseFilter{UserID: &before.ID}); err != nil {
			return err
		}
	case before.CanSignIn(tx.Now) == after.CanSignIn(tx.Now) && before.PasswordChangedAt == after.PasswordChangedAt &&
		before.Tenant == after.Tenant && before.Credentials.HasSecondFactor() == after.Credentials.HasSecondFactor():
		return nil
	}
	return endGrants(ctx, tx, before, backend.OIDCGrantFilter{})
}

func (s *Service) grantKind() actions.CredentialKind {
	return actions.CredentialKind{
		Name: "oidc_grant",
		List: func(ctx context.Context, tables backend.Tables, account *backend.Account) (ways []api.WayIn, err error) {
			grants, err := tables.OIDCGrants().List(ctx, backend.OIDCGrantFilter{UserID: &account.ID}, backend.Span{})
			if err != nil || len(grants) == 0 {
				return nil, err
			}
			uses, err := tables.OIDCUses().List(ctx, backend.OIDCUseFilter{UserID: &account.ID}, backend.Span{})
			names := map[string]string{}
			for _, use := range uses {
				names[use.ClientID] = use.ClientName
			}
			for _, grant := range grants {
				if !grant.ExpiresAt.Passed(s.pipeline.EarliestNow()) {
					ways = append(ways, api.WayIn{ID: grant.ID, Name: names[grant.ClientID], CreatedAt: grant.CreatedAt.Std(), ExpiresAt: grant.ExpiresAt.Std()})
				}
			}
			return ways, err
		},
		Revoke: func(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
			return endGrants(ctx, tx, account, backend.OIDCGrantFilter{})
		},
	}
}

func (s *Service) pruneGrants(ctx context.Context) error {
	return actions.Prune(ctx, s.pipeline, backend.Tables.OIDCGrants, func(now time.Time) backend.OIDCGrantFilter {
		return backend.OIDCGrantFilter{ExpiredBy: new(backend.TimeOf(now))}
	})
}

func viewApplication(use backend.OIDCUse) api.OIDCApplication {
	return api.OIDCApplication{Name: use.ClientName, Scopes: use.Scopes.V, FirstUsedAt: use.FirstUsedAt.Std(), LastUsedAt: use.LastUsedAt.Std()}
}

func (s *Service) listApplications(ctx context.Context, c *actions.Call, request *api.OIDCApplicationListRequest) (reply api.OIDCApplicationListReply, err error) {
	page := c.Page(request.Page)
	uses, err := s.pipeline.Read().OIDCUses().List(ctx, backend.OIDCUseFilter{UserID: &c.Account.ID, After: page.After, Revoked: new(false)}, page.Span())
	reply.Applications, reply.More = actions.Paginate(page, uses, func(use backend.OIDCUse) string { return use.ClientName }, viewApplication)
	return reply, err
}

func revokeApplication(ctx context.Context, tx *actions.Tx, request *api.OIDCApplicationRevokeRequest) (none api.Empty, err error) {
	client, err := backend.OrNil(tx.OIDCClients().Get(ctx, backend.OIDCClientFilter{Name: new(validators.Fold(request.Name))}))
	if client == nil {
		return none, err
	}
	if err := endGrants(ctx, tx, tx.Account, backend.OIDCGrantFilter{ClientID: &client.ID}); err != nil {
		return none, err
	}
	use, err := backend.OrNil(tx.OIDCUses().Get(ctx, backend.OIDCUseFilter{UserID: &tx.Account.ID, ClientID: &client.ID, Revoked: new(false)}))
	if use == nil {
		return none, err
	}
	tx.Raise("oidc.application.revoke", actions.Subject{Object: "oidc_client:" + client.Name, Account: tx.Account})
	return none, tx.OIDCUses().Update(ctx, &backend.OIDCUse{UserID: use.UserID, ClientID: use.ClientID, ClientName: use.ClientName, Revoked: true})
}
