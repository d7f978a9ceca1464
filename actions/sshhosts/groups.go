package sshhosts

import (
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

var serverGroups = kind[backend.SSHServerGroup, api.SSHServerGroup]{
	noun: "server group", table: backend.Tables.SSHServerGroups,
	identity: func(g backend.SSHServerGroup) (string, string) { return g.ID, g.UserID },
	view: func(g backend.SSHServerGroup) api.SSHServerGroup {
		return api.SSHServerGroup{
			ID: g.ID, Name: g.Name, Personal: g.UserID != "", Description: g.Description,
			ServerIDs: g.ServerIDs.V, Disabled: g.Disabled, CreatedAt: g.CreatedAt.Std(),
		}
	},
}

func applyToGroup(ctx context.Context, tx *actions.Tx, group *backend.SSHServerGroup, sent api.SSHServerGroupSettings) error {
	setText(tx.At("description"), &group.Description, sent.Description, description)
	actions.Assign(&group.Disabled, sent.Disabled)
	if sent.ServerIDs == nil {
		return nil
	}
	group.ServerIDs.V = list(tx.At("server_ids"), *sent.ServerIDs, maxListed, validators.ID)
	return servers.refer(ctx, tx, "server_ids", group.UserID, group.ServerIDs.V...)
}

func createGroup(ctx context.Context, tx *actions.Tx, request *api.SSHServerGroupCreateRequest) (api.SSHServerGroupReply, error) {
	group := backend.SSHServerGroup{
		ID: backend.NewID(), UserID: ownerOfNew(tx, request.Personal),
		Name: tx.At("name").Take(validators.Label(request.Name)), CreatedAt: backend.TimeOf(tx.Now),
	}
	if err := applyToGroup(ctx, tx, &group, request.SSHServerGroupSettings); err != nil {
		return api.SSHServerGroupReply{}, err
	}
	return api.SSHServerGroupReply{ServerGroup: serverGroups.view(group)}, serverGroups.insert(ctx, tx, &group)
}

func updateGroup(ctx context.Context, tx *actions.Tx, request *api.SSHServerGroupUpdateRequest) (reply api.SSHServerGroupReply, err error) {
	group, err := serverGroups.find(ctx, tx, request.ServerGroupID)
	if err != nil {
		return reply, err
	}
	before := serverGroups.view(*group)
	if err := applyToGroup(ctx, tx, group, request.SSHServerGroupSettings); err != nil {
		return reply, err
	}
	return api.SSHServerGroupReply{ServerGroup: serverGroups.view(*group)}, serverGroups.update(ctx, tx, before, group)
}

func deleteGroup(ctx context.Context, tx *actions.Tx, request *api.SSHServerGroupRequest) (none api.Empty, err error) {
	group, err := serverGroups.find(ctx, tx, request.ServerGroupID)
	if err != nil {
		return none, err
	}
	if err := removeProfiles(ctx, tx, group.UserID, group.ID); err != nil {
		return none, err
	}
	return none, serverGroups.remove(ctx, tx, *group)
}

func leaveGroups(ctx context.Context, tx *actions.Tx, server *backend.SSHServer) error {
	groups, err := tx.SSHServerGroups().List(ctx, backend.SSHItemFilter{UserID: &server.UserID}, backend.Span{})
	for _, group := range groups {
		if i := slices.Index(group.ServerIDs.V, server.ID); i >= 0 && err == nil {
			before := serverGroups.view(group)
			group.ServerIDs.V = slices.Concat(group.ServerIDs.V[:i], group.ServerIDs.V[i+1:])
			err = serverGroups.update(ctx, tx, before, &group)
		}
	}
	return err
}

func (s *Service) listGroups(ctx context.Context, c *actions.Call, request *api.SSHInventoryQuery) (reply api.SSHServerGroupListReply, err error) {
	filter, page, err := s.query(ctx, c, *request)
	if err != nil {
		return reply, err
	}
	found, err := s.pipeline.Read().SSHServerGroups().List(ctx, filter, page.Span())
	reply.ServerGroups, reply.More = actions.Paginate(page, found, func(g backend.SSHServerGroup) string { return g.Name }, serverGroups.view)
	return reply, err
}
