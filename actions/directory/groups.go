package directory

import (
	"context"
	"slices"
	"strconv"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

const (
	// maxMembers bounds one group's entry, which is held whole and sent as one message.
	maxMembers = 200_000
	// membersPerPage ends a page of groups early.
	membersPerPage = 10_000

	// byAllUsers finds the group of all users.
	byAllUsers api.DirectoryIndex = "all users"
)

func groupName(g *backend.Group) string { return g.Name }

func (s *Service) groups(ctx context.Context, c *actions.Call, request *api.DirectoryGroupsRequest) (reply api.DirectoryGroupsReply, err error) {
	if len(request.Among) > maxKeys {
		c.At("among").Fault("must be at most %d", maxKeys)
	}
	if err := checkQuery(c, &request.DirectoryQuery); err != nil {
		return reply, err
	}
	r, among, all := s.newReader(c), request.Among, request.AllMembers
	if nowhere(r.userTenants) {
		among, all = []string{c.Caller.Username}, false
	}
	found, err := r.findGroups(ctx, request.DirectoryQuery)
	if err != nil {
		return reply, err
	}
	known, err := r.membersAmong(ctx, among)
	if err != nil {
		return reply, err
	}
	reply.Next, reply.Now = found.next, r.now
	listed := 0
	for _, group := range found.items {
		view := api.DirectoryGroup{
			ID: group.ID, Name: group.Name, Description: group.Description, GID: group.GID, Members: known[group.ID], CreatedAt: group.CreatedAt.Std(),
		}
		if all {
			if view.Members, err = r.allMembers(ctx, group); err != nil {
				return reply, err
			}
		}
		reply.Groups = append(reply.Groups, view)
		if listed += len(view.Members); listed >= membersPerPage {
			reply.Next = group.Name
			break
		}
	}
	return reply, nil
}

func (r *reader) findGroups(ctx context.Context, query api.DirectoryQuery) (page[*backend.Group], error) {
	keys := orEverything(query.Keys)
	sees := func(g *backend.Group) bool { return within(r.groupTenants, g.Tenant) }
	if nowhere(r.groupTenants) {
		// Such a caller has only its own groups, if it is a user.
		keys, sees = []api.DirectoryKey{{Index: api.DirectoryByMember, Value: r.call.Caller.Username}}, func(*backend.Group) bool { return true }
	}
	return union(keys, query.After, groupName, sees, func(key api.DirectoryKey) (*page[*backend.Group], error) {
		l := lookup{key: key}
		switch key.Index {
		case "":
			l.after, l.tenants = query.After, joinTenants(r.groupTenants)
		case api.DirectoryByMember:
			member, err := r.named(ctx, key.Value)
			if member == nil {
				return &page[*backend.Group]{}, err
			}
			return &page[*backend.Group]{items: member.groups}, nil
		}
		return cached(ctx, r.groupPages, l, r.loadGroups)
	})
}

// membersAmong returns, by the id of each group, which of these users are in it.
func (r *reader) membersAmong(ctx context.Context, names []string) (map[string][]string, error) {
	members := map[string][]string{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		u, err := r.named(ctx, name)
		if err != nil {
			return nil, err
		}
		if u == nil {
			continue
		}
		for _, group := range u.groups {
			members[group.ID] = append(members[group.ID], name)
		}
	}
	return members, nil
}

func (r *reader) allMembers(ctx context.Context, group *backend.Group) (names []string, err error) {
	for l := (lookup{key: membersKey(group), tenants: joinTenants(r.userTenants)}); ; {
		found, err := r.userPage(ctx, l)
		if err != nil {
			return nil, err
		}
		for _, u := range found.items {
			if r.sees(u) {
				names = append(names, u.view.Name)
			}
		}
		if len(names) > maxMembers {
			return nil, accountserver.CodeTooLarge.Errorf("the group %s has more than %d members: search for users by memberOf instead", group.Name, maxMembers)
		}
		if l.after = found.next; l.after == "" {
			return names, nil
		}
	}
}

// loadGroups leaves out disabled groups.
func (s *Service) loadGroups(ctx context.Context, l lookup) (loaded cache.Loaded[*page[*backend.Group]], err error) {
	found := &page[*backend.Group]{}
	loaded.Value, loaded.Tags, loaded.Bytes = found, []cache.Tag{access.RightsTag}, len(l.key.Value)
	var filter backend.GroupFilter
	number, _ := strconv.ParseInt(l.key.Value, 10, 64)
	switch index := l.key.Index; {
	case index == "":
		filter.After, filter.Tenants = &l.after, l.tenantList()
	case index == api.DirectoryByName:
		filter.Name = &l.key.Value
	case index == api.DirectoryByID:
		filter.ID = &l.key.Value
	case index == api.DirectoryByNumber && number > 0:
		filter.GID = &number
	case index == byAllUsers:
		filter.AllUsers = new(true)
	default:
		return loaded, nil
	}
	rows, err := s.pipeline.Read().Groups().List(ctx, filter, backend.Span{Limit: pageSize})
	if len(rows) == pageSize {
		found.next = rows[pageSize-1].Name
	}
	for i := range rows {
		if loaded.Bytes += 250 + len(rows[i].Description); !rows[i].Disabled {
			found.items = append(found.items, &rows[i])
		}
	}
	return loaded, err
}
