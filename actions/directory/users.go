package directory

import (
	"context"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// user is an active user, with all its enabled groups in the order of view.Groups.
type user struct {
	view    api.DirectoryUser
	tenant  string
	expires backend.Time
	groups  []*backend.Group
}

func userName(u *user) string { return u.view.Name }

// reader is what one request may see.
type reader struct {
	*Service
	call *actions.Call
	now  time.Time
	// userTenants and groupTenants are nil for everywhere, and empty for nowhere.
	userTenants, groupTenants []string
}

func (s *Service) newReader(c *actions.Call) *reader {
	return &reader{
		Service: s, call: c, now: s.pipeline.Now(),
		userTenants: c.Caller.Tenants(accountserver.PermissionUserRead), groupTenants: c.Caller.Tenants(accountserver.PermissionAccessRead),
	}
}

func within(tenants []string, tenant string) bool {
	return tenants == nil || slices.Contains(tenants, tenant)
}

func nowhere(tenants []string) bool { return tenants != nil && len(tenants) == 0 }

func (r *reader) isCaller(u *user) bool { return u.view.ID == r.call.Caller.UserID }

func (r *reader) sees(u *user) bool {
	return !u.expires.Passed(r.now) && (within(r.userTenants, u.tenant) || r.isCaller(u))
}

// show leaves out the groups that the caller may not read, unless they are its own.
func (r *reader) show(u *user) *api.DirectoryUser {
	if r.groupTenants == nil || len(u.groups) == 0 || r.isCaller(u) {
		return &u.view
	}
	view := u.view
	view.Groups = nil
	for _, group := range u.groups {
		if within(r.groupTenants, group.Tenant) {
			view.Groups = append(view.Groups, group.Name)
		} else {
			view.WithheldGroups = append(view.WithheldGroups, group.Name)
		}
	}
	return &view
}

func (s *Service) users(ctx context.Context, c *actions.Call, query *api.DirectoryQuery) (reply api.DirectoryUsersReply, err error) {
	if err := checkQuery(c, query); err != nil {
		return reply, err
	}
	r, keys := s.newReader(c), orEverything(query.Keys)
	if nowhere(r.userTenants) {
		keys = []api.DirectoryKey{{Index: api.DirectoryByName, Value: c.Caller.Username}}
	}
	found, err := union(keys, query.After, userName, r.sees, func(key api.DirectoryKey) (*page[*user], error) {
		return r.findUsers(ctx, key, query.After)
	})
	reply.Next, reply.GroupsHidden = found.next, nowhere(r.groupTenants) && c.Caller.UserID == ""
	reply.Users = make([]*api.DirectoryUser, len(found.items))
	for i, u := range found.items {
		reply.Users[i] = r.show(u)
	}
	return reply, err
}

// findUsers may return users whom the caller does not see. But the page's end,
// which the client learns, is never the name of one in another tenant.
func (r *reader) findUsers(ctx context.Context, key api.DirectoryKey, after string) (*page[*user], error) {
	l := lookup{key: key, after: after, tenants: joinTenants(r.userTenants)}
	switch key.Index {
	case api.DirectoryByName, api.DirectoryByID, api.DirectoryByNumber:
		// These find one user at most, so all callers and pages share the answer.
		l = lookup{key: key}
	case api.DirectoryByGroup:
		groups, err := cached(ctx, r.groupPages, lookup{key: api.DirectoryKey{Index: api.DirectoryByName, Value: key.Value}}, r.loadGroups)
		if err != nil || len(groups.items) == 0 || !within(r.groupTenants, groups.items[0].Tenant) {
			return &page[*user]{}, err
		}
		l.key = membersKey(groups.items[0])
	case byGroupID:
		return &page[*user]{}, nil
	}
	return r.userPage(ctx, l)
}

// userPage fails on a node that lacks a write to the page, since a host lets a
// user in, or forgets it, by this answer.
func (r *reader) userPage(ctx context.Context, l lookup) (*page[*user], error) {
	found, err := cached(ctx, r.userPages, l, r.loadUsers)
	if err == nil {
		err = r.call.RequireCurrent(found.tags...)
	}
	return found, err
}

// byGroupID is DirectoryByGroup for a group that the caller has been found to see.
const byGroupID api.DirectoryIndex = "group id"

func membersKey(group *backend.Group) api.DirectoryKey {
	if group.AllUsers {
		return api.DirectoryKey{}
	}
	return api.DirectoryKey{Index: byGroupID, Value: group.ID}
}

// named returns nil if the caller sees no such user.
func (r *reader) named(ctx context.Context, name string) (*user, error) {
	found, err := r.findUsers(ctx, api.DirectoryKey{Index: api.DirectoryByName, Value: name}, "")
	if err != nil || len(found.items) == 0 || !r.sees(found.items[0]) {
		return nil, err
	}
	return found.items[0], nil
}
