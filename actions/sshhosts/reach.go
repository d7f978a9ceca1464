package sshhosts

import (
	"context"
	"slices"
	"strings"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// ownSuffix makes an alias that no server can have as its name.
const ownSuffix = "+own"

// reach returns the servers that a user's profiles lead to, by alias.
func (s *Service) reach(ctx context.Context, c *actions.Call, request api.SSHAccessRequest) ([]api.SSHAccess, error) {
	tag, tables := c.At("tag").Optional(request.Tag, validators.Label), s.pipeline.Read()
	account, err := s.user(ctx, c, request.Username)
	if err != nil || !account.CanSignIn(s.pipeline.Now()) {
		return nil, err
	}
	aimed, err := sharedProfilesOf(ctx, tables, account)
	if err != nil {
		return nil, err
	}
	shared, err := follow(ctx, tables, "", aimed)
	if err != nil {
		return nil, err
	}
	personal, err := tables.SSHProfiles().List(ctx, backend.SSHItemFilter{UserID: &account.ID}, backend.Span{})
	if err != nil {
		return nil, err
	}
	own, err := follow(ctx, tables, account.ID, personal)
	if err != nil {
		return nil, err
	}
	for i := range own {
		preferShared(&own[i], shared)
	}
	all := slices.DeleteFunc(append(shared, own...), func(a api.SSHAccess) bool { return tag != "" && !slices.Contains(a.Tags, tag) })
	slices.SortFunc(all, func(a, b api.SSHAccess) int { return strings.Compare(a.Alias, b.Alias) })
	return all, nil
}

// preferShared keeps a personal server from taking over the name of a shared one,
// or from adding a key for its address, even for its own user.
func preferShared(own *api.SSHAccess, shared []api.SSHAccess) {
	for _, other := range shared {
		if own.Name == other.Name || own.Name == other.Host {
			own.Alias = own.Name + ownSuffix
		}
		if own.Host == other.Host && own.Port == other.Port {
			own.HostKeyPolicy, own.HostKeys = other.HostKeyPolicy, other.HostKeys
		}
	}
}

func sharedProfilesOf(ctx context.Context, tables backend.Tables, account *backend.Account) ([]backend.SSHProfile, error) {
	groupIDs, err := access.GroupsOf(ctx, tables, account)
	if err != nil {
		return nil, err
	}
	var ids []string
	for _, filter := range []backend.SSHProfileTargetFilter{{UserID: &account.ID}, {GroupIDs: append([]string{}, groupIDs...)}} {
		targets, err := tables.SSHProfileTargets().List(ctx, filter, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, target := range targets {
			ids = append(ids, target.ProfileID)
		}
	}
	return profiles.byIDs(ctx, tables, "", ids)
}

// follow returns the servers that one owner's profiles lead to. It leaves out
// whatever is disabled, and all that lies behind it.
func follow(ctx context.Context, tables backend.Tables, userID string, from []backend.SSHProfile) ([]api.SSHAccess, error) {
	from = slices.DeleteFunc(from, func(p backend.SSHProfile) bool { return p.Disabled })
	slices.SortFunc(from, func(a, b backend.SSHProfile) int { return strings.Compare(a.Name, b.Name) })
	var groupIDs, serverIDs []string
	for _, p := range from {
		if p.ServerGroupID != "" {
			groupIDs = append(groupIDs, p.ServerGroupID)
		}
	}
	groups, err := serverGroups.byIDs(ctx, tables, userID, groupIDs)
	if err != nil {
		return nil, err
	}
	members := map[string][]string{}
	for _, group := range groups {
		if !group.Disabled {
			members[group.ID] = group.ServerIDs.V
		}
	}
	remoteUsers := map[string][]string{}
	for _, p := range from {
		reached := members[p.ServerGroupID]
		if p.ServerID != "" {
			reached = []string{p.ServerID}
		}
		for _, id := range reached {
			if !slices.Contains(remoteUsers[id], p.RemoteUser) {
				remoteUsers[id], serverIDs = append(remoteUsers[id], p.RemoteUser), append(serverIDs, id)
			}
		}
	}
	found, err := servers.byIDs(ctx, tables, userID, serverIDs)
	var all []api.SSHAccess
	for _, server := range found {
		if !server.Disabled {
			all = append(all, api.SSHAccess{SSHServer: servers.view(server), Alias: server.Name, RemoteUsers: remoteUsers[server.ID]})
		}
	}
	return all, err
}

func (s *Service) listAccess(ctx context.Context, c *actions.Call, request *api.SSHAccessListRequest) (reply api.SSHAccessListReply, err error) {
	page := c.Page(request.Page)
	all, err := s.reach(ctx, c, request.SSHAccessRequest)
	all = slices.DeleteFunc(all, func(a api.SSHAccess) bool { return a.Alias <= page.AfterKey() })
	reply.Servers, reply.More = actions.Paginate(page, all, func(a api.SSHAccess) string { return a.Alias }, func(a api.SSHAccess) api.SSHAccess { return a })
	return reply, err
}
