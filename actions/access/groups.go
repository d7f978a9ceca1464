package access

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func viewGroup(g backend.Group) api.Group {
	return api.Group{
		ID: g.ID, Name: g.Name, Tenant: g.Tenant, Description: g.Description, AllUsers: g.AllUsers, GID: g.GID,
		Disabled: g.Disabled, Protected: g.Protected, TOTPRequired: g.RequireSecondFactor, CreatedAt: g.CreatedAt.Std(),
		DisplayName: g.DisplayName, ExternalID: g.ExternalID,
	}
}

// countMembers adds a group's size to its view. The size is counted and not stored, so that
// a new member costs no further write.
func countMembers(ctx context.Context, tables backend.Tables, group *api.Group) error {
	if group.AllUsers {
		return nil
	}
	count, err := tables.Members().Count(ctx, backend.MemberFilter{GroupID: &group.ID})
	group.MemberCount = &count
	return err
}

func aboutGroup(g *backend.Group, member *backend.Account) actions.Subject {
	return about("group:"+g.Name, g.Tenant, member)
}

func reachGroup(ctx context.Context, c *actions.Call, tables backend.Tables, name string) (*backend.Group, error) {
	group, err := FindGroup(ctx, tables, name)
	return group, hide(c, "group", err, func() bool { return reaches(c, group.Tenant) })
}

func createGroup(ctx context.Context, tx *actions.Tx, request *api.GroupCreateRequest) (reply api.GroupReply, err error) {
	group := backend.Group{
		ID: backend.NewID(), Name: tx.At("name").Take(validators.Label(request.Name)), Description: description(tx.Call, request.Description),
		AllUsers: request.AllUsers, Disabled: request.Disabled, Protected: request.Protected, RequireSecondFactor: request.TOTPRequired, CreatedAt: backend.TimeOf(tx.Now),
	}
	nameAsElsewhere(tx.Call, &group, &request.DisplayName, &request.ExternalID)
	if group.Tenant, err = TenantOfNew(ctx, tx, request.Tenant); err != nil {
		return reply, err
	}
	if group.AllUsers {
		if err := checkAllUsers(ctx, tx, &group); err != nil {
			return reply, err
		}
	}
	if err := setGID(ctx, tx, &group, request.GID); err != nil {
		return reply, err
	}
	reply.Group = viewGroup(group)
	record(tx, aboutGroup(&group, nil), nil, &reply.Group)
	if !group.AllUsers {
		reply.Group.MemberCount = new(int64)
	}
	return reply, insertNamed(ctx, tx.Groups(), &group, "group name "+group.Name)
}

func checkAllUsers(ctx context.Context, tx *actions.Tx, group *backend.Group) error {
	if group.Tenant != "" {
		tx.At("all_users").Fault("is not for a group that has a tenant")
		return tx.Err()
	}
	if group.Protected {
		tx.At("protected").Fault("is not for the group of all users")
		return tx.Err()
	}
	count, err := tx.Groups().Count(ctx, backend.GroupFilter{AllUsers: new(true)})
	if count > 0 {
		return actions.ConflictAt("all_users", "there is a group of all users already")
	}
	return err
}

func getGroup(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.GroupRequest) (reply api.GroupReply, err error) {
	group, err := reachGroup(ctx, c, tables, request.Group)
	if err != nil {
		return reply, err
	}
	reply.Group = viewGroup(*group)
	err = countMembers(ctx, tables, &reply.Group)
	return reply, err
}

func listGroups(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.GroupListRequest) (reply api.GroupListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.GroupFilter{Tenants: c.Tenants(request.Tenant), After: page.After}
	if request.Username != "" {
		user, err := reachSubject(ctx, c, tables, api.AccessSubject{Username: request.Username}, anySubject, namedScope{})
		if err != nil {
			return reply, err
		}
		groups, err := allGroupsOf(ctx, tables, user.id)
		if err != nil {
			return reply, err
		}
		filter.IDs = []string{}
		for _, group := range groups {
			filter.IDs = append(filter.IDs, group.ID)
		}
	}
	found, err := tables.Groups().List(ctx, filter, page.Span())
	reply.Groups, reply.More = actions.Paginate(page, found, func(g backend.Group) string { return g.Name }, viewGroup)
	for i := 0; err == nil && i < len(reply.Groups); i++ {
		err = countMembers(ctx, tables, &reply.Groups[i])
	}
	return reply, err
}

func updateGroup(ctx context.Context, tx *actions.Tx, request *api.GroupUpdateRequest) (reply api.GroupReply, err error) {
	group, err := editGroup(ctx, tx, request.Group)
	if err != nil {
		return reply, err
	}
	before, demanded := viewGroup(*group), demandsSecondFactor(group)
	redescribe(tx.Call, &group.Description, request.Description)
	nameAsElsewhere(tx.Call, group, request.DisplayName, request.ExternalID)
	set(&group.RequireSecondFactor, request.TOTPRequired)
	if set(&group.Protected, request.Protected) && group.AllUsers {
		tx.At("protected").Fault("is not for the group of all users")
	}
	if set(&group.Disabled, request.Disabled) && !group.Disabled {
		if err := checkJoin(ctx, tx, group, group.Tenant); err != nil {
			return reply, err
		}
	}
	if demanded && !demandsSecondFactor(group) {
		if err := checkLiftForMembers(ctx, tx, group); err != nil {
			return reply, err
		}
	}
	if gid := request.GID; gid != nil && *gid != group.GID && tx.At("gid").Check(validators.GID(*gid)) {
		if err := setGID(ctx, tx, group, *gid); err != nil {
			return reply, err
		}
	}
	reply.Group = viewGroup(*group)
	record(tx, aboutGroup(group, nil), &before, &reply.Group)
	if err := countMembers(ctx, tx, &reply.Group); err != nil {
		return reply, err
	}
	return reply, storeGroupChange(ctx, tx, group)
}

func (s *Service) deleteGroup(ctx context.Context, tx *actions.Tx, request *api.GroupRequest) (reply api.Empty, err error) {
	group, err := editGroup(ctx, tx, request.Group)
	if err != nil {
		return reply, err
	}
	over := backend.GrantFilter{OverGroupID: &group.ID}
	if err := mustHoldGrants(ctx, tx, "group", over); err != nil {
		return reply, err
	}
	if demandsSecondFactor(group) {
		if err := checkLiftForMembers(ctx, tx, group); err != nil {
			return reply, err
		}
	}
	if err := s.groupDeleteReactions.run(ctx, tx, group); err != nil {
		return reply, err
	}
	if err := forgetSubject(ctx, tx, group.ID); err != nil {
		return reply, err
	}
	record(tx, aboutGroup(group, nil), new(viewGroup(*group)), nil)
	return reply, deleteAll(ctx,
		rows(tx.Grants(), over),
		rows(tx.Members(), backend.MemberFilter{GroupID: &group.ID}),
		rows(tx.Groups(), backend.GroupFilter{ID: &group.ID}))
}

func viewMember(m backend.Member) api.GroupMember {
	return api.GroupMember{Username: m.Username, AddedAt: m.CreatedAt.Std(), Provider: m.Source}
}

func listMembers(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.GroupListMembersRequest) (reply api.GroupListMembersReply, err error) {
	page := c.Page(request.Page)
	group, err := reachGroup(ctx, c, tables, request.Group)
	if err != nil {
		return reply, err
	}
	found, err := tables.Members().List(ctx, backend.MemberFilter{GroupID: &group.ID, After: page.After}, page.Span())
	reply.Members, reply.More = actions.Paginate(page, found, func(m backend.Member) string { return m.Username }, viewMember)
	return reply, err
}
