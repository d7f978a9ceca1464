package federation

import (
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/api"
	"accountserver/backend"
)

const maxIdentities = 100

func viewIdentity(row *backend.Identity) api.Identity {
	return api.Identity{ID: row.ID, Provider: row.Provider, Issuer: row.Issuer, Subject: row.Subject, CreatedAt: row.CreatedAt.Std()}
}

func aboutIdentity(account *backend.Account, id string) actions.Subject {
	return actions.Subject{Object: "identity:" + id, Account: account}
}

func findIdentity(ctx context.Context, tables backend.Tables, p *Provider, subject string) (*backend.Identity, error) {
	return tables.Identities().Get(ctx, backend.IdentityFilter{Tenant: &p.Tenant, Digest: new(digest(p.Issuer, subject))})
}

func identitiesOf(ctx context.Context, tables backend.Tables, account *backend.Account) ([]backend.Identity, error) {
	return tables.Identities().List(ctx, backend.IdentityFilter{UserID: &account.ID}, backend.Span{})
}

func explainDuplicate(subject string, err error) error {
	if errors.Is(err, backend.ErrDuplicate) {
		return actions.ConflictOver(backend.Name{Space: "subject", Value: subject}, "the identity is linked to a user of the tenant already")
	}
	return err
}

func insertIdentity(ctx context.Context, tx *actions.Tx, account *backend.Account, p *Provider, subject string) (api.Identity, error) {
	row := &backend.Identity{
		ID: backend.NewID(), UserID: account.ID, Tenant: account.Tenant, Digest: digest(p.Issuer, subject),
		Provider: p.Name, Issuer: p.Issuer, Subject: subject, CreatedAt: backend.TimeOf(tx.Now),
	}
	return viewIdentity(row), explainDuplicate(subject, tx.Identities().Insert(ctx, row))
}

// followAccount deletes a user's identities with it, and takes them along to another tenant.
func followAccount(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil || after != nil && before.Tenant == after.Tenant {
		return nil
	}
	if after == nil {
		if _, err := tx.UnlinkedIdentities().Delete(ctx, backend.UnlinkedIdentityFilter{UserID: &before.ID}); err != nil {
			return err
		}
		_, err := tx.Identities().Delete(ctx, backend.IdentityFilter{UserID: &before.ID})
		return err
	}
	held, err := identitiesOf(ctx, tx, before)
	if err != nil {
		return err
	}
	for _, identity := range held {
		identity.Tenant = after.Tenant
		if err := tx.Identities().Update(ctx, &identity); err != nil {
			return explainDuplicate(identity.Subject, err)
		}
	}
	return nil
}

func (s *Service) listIdentities(ctx context.Context, c *actions.Call, _ *api.UserRequest) (reply api.IdentityListReply, err error) {
	held, err := identitiesOf(ctx, s.pipeline.Read(), c.Account)
	for _, identity := range held {
		reply.Identities = append(reply.Identities, viewIdentity(&identity))
	}
	return reply, err
}

// dropOrphan frees a subject whose user another program has deleted from a
// directory, since no call could unlink it.
func dropOrphan(ctx context.Context, tx *actions.Tx, p *Provider, subject string) error {
	identity, err := backend.OrNil(findIdentity(ctx, tx, p, subject))
	if identity == nil {
		return err
	}
	if _, err = tx.Accounts().ByID(ctx, identity.UserID); errors.Is(err, backend.ErrNotFound) {
		_, err = tx.Identities().Delete(ctx, backend.IdentityFilter{ID: &identity.ID})
	}
	return err
}

// linkTarget lets a subject sign in as tx.Account.
func (s *Service) linkTarget(ctx context.Context, tx *actions.Tx, provider, subject string) (reply api.IdentityReply, err error) {
	p, err := s.targetProvider(tx.Call, provider)
	if err != nil {
		return reply, err
	}
	held, err := identitiesOf(ctx, tx, tx.Account)
	if err != nil {
		return reply, err
	}
	if len(held) >= maxIdentities {
		return reply, accountserver.CodeConflict.Errorf("the user has %d identities, which is the most", maxIdentities)
	}
	if err := dropOrphan(ctx, tx, p, subject); err != nil {
		return reply, err
	}
	reply.Identity, err = insertIdentity(ctx, tx, tx.Account, p, subject)
	actions.Note(tx, aboutIdentity(tx.Account, reply.Identity.ID), nil, &reply.Identity)
	return reply, err
}

func (s *Service) link(ctx context.Context, tx *actions.Tx, request *api.IdentityLinkRequest) (none api.IdentityReply, err error) {
	// Otherwise a stolen login session or narrowed key could make itself a lasting way in.
	if tx.Caller.UserID == tx.Account.ID {
		return none, accountserver.CodeForbidden.Errorf("a user links its own identities with %s", api.IdentityLinkOwn.Path)
	}
	if !tx.At("subject").Check(checkSubject(request.Subject)) {
		return none, tx.Err()
	}
	return s.linkTarget(ctx, tx, request.Provider, request.Subject)
}

func (s *Service) linkOwn(ctx context.Context, c *actions.Call, request *api.IdentityLinkOwnRequest) (actions.Change[api.IdentityReply], error) {
	p, err := s.targetProvider(c, request.Provider)
	if err != nil {
		return nil, err
	}
	var proved *proof
	change, err := auth.AfterProof(ctx, s.options.Auth, c, &request.Proof, func(ctx context.Context, tx *actions.Tx) (none api.IdentityReply, err error) {
		if err := proved.spend(ctx, tx); err != nil {
			return none, err
		}
		return s.linkTarget(ctx, tx, p.Name, proved.subject)
	})
	if err != nil {
		return nil, err
	}
	switch p.Type {
	case api.ProviderOIDC:
		proved, err = s.proveOIDC(ctx, c, p, request.IDToken, request.Nonce, request.AccessToken)
	case api.ProviderSAML:
		proved, err = s.proveSAML(ctx, c, p, request.SAMLResponse, request.RequestID)
	default:
		proved, err = s.proveLDAP(ctx, c, p, request.Login, request.Password, request.DeviceInfo)
	}
	return change, err
}

func unlink(ctx context.Context, tx *actions.Tx, request *api.IdentityUnlinkRequest) (none api.Empty, err error) {
	account := tx.Account
	held, err := identitiesOf(ctx, tx, account)
	if err != nil {
		return none, err
	}
	i := slices.IndexFunc(held, func(identity backend.Identity) bool { return identity.ID == request.IdentityID })
	if i < 0 {
		return none, accountserver.CodeNotFound.Errorf("no such identity")
	}
	if tx.Caller.UserID == account.ID && len(held) == 1 && account.PasswordHash == "" && len(account.Credentials.Passkeys) == 0 {
		return none, accountserver.CodeConflict.Errorf("this identity is the user's last way to sign in")
	}
	actions.Note(tx, aboutIdentity(account, held[i].ID), new(viewIdentity(&held[i])), nil)
	return none, removeIdentities(ctx, tx, held[i])
}

var identityKind = actions.CredentialKind{
	Name: "identity",
	List: func(ctx context.Context, tables backend.Tables, account *backend.Account) (ways []api.WayIn, err error) {
		held, err := identitiesOf(ctx, tables, account)
		for _, identity := range held {
			ways = append(ways, api.WayIn{ID: identity.ID, Name: identity.Provider, CreatedAt: identity.CreatedAt.Std()})
		}
		return ways, err
	},
	Revoke: func(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
		held, err := identitiesOf(ctx, tx, account)
		if err != nil {
			return err
		}
		return removeIdentities(ctx, tx, held...)
	},
}
