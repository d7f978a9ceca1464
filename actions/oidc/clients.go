package oidc

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

const secretPrefix = "acos_"

// clientsTag is invalidated by every change to a client.
const clientsTag cache.Tag = "oidc-clients"

// viewClient leaves out the groups and clients that have been deleted.
func viewClient(ctx context.Context, tables backend.Tables, c *backend.OIDCClient) (api.OIDCClient, error) {
	view := api.OIDCClient{
		Name: c.Name, ClientID: c.ID, Tenant: c.Tenant, Description: c.Description, Public: c.Public(),
		RedirectURIs: c.RedirectURIs.V, PostLogoutRedirectURIs: c.PostLogoutRedirectURIs.V, LimitedToGroups: len(c.GroupIDs.V) > 0,
		RequireSecondFactor: c.RequireSecondFactor, SigningAlgorithm: api.SigningAlgorithm(c.SigningAlgorithm),
		Disabled: c.Disabled, CreatedAt: c.CreatedAt.Std(),
	}
	groups, err := groupsOfClient(ctx, tables, c)
	for _, group := range groups {
		view.Groups = append(view.Groups, group.Name)
	}
	if err != nil || len(c.Introspects.V) == 0 {
		return view, err
	}
	others, err := tables.OIDCClients().List(ctx, backend.OIDCClientFilter{IDs: c.Introspects.V}, backend.Span{})
	for _, other := range others {
		view.Introspects = append(view.Introspects, other.Name)
	}
	return view, err
}

func groupsOfClient(ctx context.Context, tables backend.Tables, client *backend.OIDCClient) ([]backend.Group, error) {
	if len(client.GroupIDs.V) == 0 {
		return nil, nil
	}
	return tables.Groups().List(ctx, backend.GroupFilter{IDs: client.GroupIDs.V}, backend.Span{})
}

// reachClient returns nil for a client that is missing or out of the caller's reach.
func reachClient(ctx context.Context, c *actions.Call, tables backend.Tables, name string) (*backend.OIDCClient, error) {
	client, err := backend.OrNil(tables.OIDCClients().Get(ctx, backend.OIDCClientFilter{Name: new(validators.Fold(name))}))
	if err != nil || client == nil || !c.Caller.Can(c.Descriptor.Access.Permission, client.Tenant) {
		return nil, err
	}
	return client, nil
}

func mustReachClient(ctx context.Context, c *actions.Call, tables backend.Tables, name string) (*backend.OIDCClient, error) {
	client, err := reachClient(ctx, c, tables, name)
	if client == nil && err == nil {
		return nil, c.Hidden("client")
	}
	return client, err
}

func recordClient(tx *actions.Tx, client *backend.OIDCClient, before, after *api.OIDCClient) {
	tx.Invalidate(clientsTag)
	actions.Note(tx, actions.Subject{Object: "oidc_client:" + client.Name, Tenant: client.Tenant}, before, after)
}

func giveSecret(client *backend.OIDCClient) string {
	secret := secrets.NewToken(secretPrefix)
	client.SecretDigest = secrets.Digest(secret)
	return secret
}

func createClient(ctx context.Context, tx *actions.Tx, request *api.OIDCClientCreateRequest) (reply api.OIDCClientSecretReply, err error) {
	client := &backend.OIDCClient{
		ID: secrets.NewID(), Name: tx.At("name").Take(validators.Label(request.Name)),
		SigningAlgorithm: string(api.SigningRS256), CreatedAt: backend.TimeOf(tx.Now),
	}
	if client.Tenant, err = access.TenantOfNew(ctx, tx, request.Tenant); err != nil {
		return reply, err
	}
	if !request.Public {
		reply.ClientSecret = giveSecret(client)
	}
	err = applySettings(ctx, tx, client, &api.OIDCClientUpdateRequest{
		RedirectURIs: &request.RedirectURIs, PostLogoutRedirectURIs: &request.PostLogoutRedirectURIs, Groups: &request.Groups,
		RequireSecondFactor: &request.RequireSecondFactor, Introspects: &request.Introspects,
		SigningAlgorithm: backend.Given(request.SigningAlgorithm), Description: &request.Description, Disabled: &request.Disabled,
	})
	if err != nil {
		return reply, err
	}
	if err := access.MustStandOnSecondFactor(ctx, tx); err != nil {
		return reply, err
	}
	if err = tx.OIDCClients().Insert(ctx, client); errors.Is(err, backend.ErrDuplicate) {
		return reply, actions.ConflictAt("name", "the client name %s is taken", client.Name)
	} else if err != nil {
		return reply, err
	}
	reply.ClientID = client.ID
	reply.Client, err = viewClient(ctx, tx, client)
	recordClient(tx, client, nil, &reply.Client)
	return reply, err
}

func (s *Service) getClient(ctx context.Context, c *actions.Call, request *api.OIDCClientRequest) (reply api.OIDCClientReply, err error) {
	tables := s.pipeline.Read()
	client, err := mustReachClient(ctx, c, tables, request.Name)
	if err == nil {
		reply.Client, err = viewClient(ctx, tables, client)
	}
	return reply, err
}

func (s *Service) listClients(ctx context.Context, c *actions.Call, request *api.AccessListRequest) (reply api.OIDCClientListReply, err error) {
	page, tables := c.Page(request.Page), s.pipeline.Read()
	found, err := tables.OIDCClients().List(ctx, backend.OIDCClientFilter{Tenants: c.Tenants(request.Tenant), After: page.After}, page.Span())
	reply.Clients, reply.More = actions.Paginate(page, found, func(row backend.OIDCClient) string { return row.Name }, func(row backend.OIDCClient) (view api.OIDCClient) {
		if err == nil {
			view, err = viewClient(ctx, tables, &row)
		}
		return view
	})
	return reply, err
}

func updateClient(ctx context.Context, tx *actions.Tx, request *api.OIDCClientUpdateRequest) (reply api.OIDCClientReply, err error) {
	stored, err := mustReachClient(ctx, tx.Call, tx, request.Name)
	if err != nil {
		return reply, err
	}
	changed := *stored
	if err := applySettings(ctx, tx, &changed, request); err != nil {
		return reply, err
	}
	if opensWayIn(stored, &changed) {
		if err := checkRankOverUsers(ctx, tx, &changed, stored); err != nil {
			return reply, err
		}
	}
	before, err := viewClient(ctx, tx, stored)
	if err != nil {
		return reply, err
	}
	if reply.Client, err = viewClient(ctx, tx, &changed); err != nil {
		return reply, err
	}
	recordClient(tx, stored, &before, &reply.Client)
	return reply, tx.OIDCClients().Update(ctx, &changed)
}

func resetSecret(ctx context.Context, tx *actions.Tx, request *api.OIDCClientRequest) (reply api.OIDCClientSecretReply, err error) {
	client, err := mustReachClient(ctx, tx.Call, tx, request.Name)
	if err != nil {
		return reply, err
	}
	if client.Public() {
		return reply, accountserver.CodeConflict.Errorf("a public client has no secret")
	}
	if err := checkRankOverUsers(ctx, tx, client, client); err != nil {
		return reply, err
	}
	reply.ClientID, reply.ClientSecret = client.ID, giveSecret(client)
	if reply.Client, err = viewClient(ctx, tx, client); err != nil {
		return reply, err
	}
	recordClient(tx, client, &reply.Client, &reply.Client)
	return reply, tx.OIDCClients().Update(ctx, client)
}

func (s *Service) deleteClient(ctx context.Context, tx *actions.Tx, request *api.OIDCClientRequest) (none api.Empty, err error) {
	client, err := reachClient(ctx, tx.Call, tx, request.Name)
	if client == nil {
		return none, err
	}
	before, err := viewClient(ctx, tx, client)
	if err != nil {
		return none, err
	}
	recordClient(tx, client, &before, nil)
	if _, err := tx.OIDCClients().Delete(ctx, backend.OIDCClientFilter{ID: &client.ID}); err != nil {
		return none, err
	}
	if err := s.eraseGrants.Begin(ctx, tx, backend.OIDCGrantFilter{ClientID: &client.ID}); err != nil {
		return none, err
	}
	return none, s.eraseUses.Begin(ctx, tx, backend.OIDCUseFilter{ClientID: &client.ID})
}

func guardTenantDelete(ctx context.Context, tx *actions.Tx, tenant *backend.Tenant) error {
	found, err := tx.OIDCClients().Any(ctx, backend.OIDCClientFilter{Tenants: []string{tenant.Name}})
	if found {
		return accountserver.CodeConflict.Errorf("the tenant still has OpenID Connect clients")
	}
	return err
}
