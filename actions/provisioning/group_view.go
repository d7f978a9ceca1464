package provisioning

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
	"accountserver/validators"
)

// maxListedMembers bounds the members in one reply.
const maxListedMembers = scimmodel.MaxItems

func displayName(group *backend.Group) string { return cmp.Or(group.DisplayName, group.Name) }

// seesGroup leaves out the group of all users, whose members nobody chooses.
func seesGroup(c *actions.Call, group *backend.Group) bool {
	return c.Caller.Can(c.Descriptor.Access.Permission, group.Tenant) && !group.AllUsers
}

func findGroup(ctx context.Context, c *actions.Call, tables backend.Tables, id string) (*backend.Group, error) {
	group, err := tables.Groups().Get(ctx, backend.GroupFilter{ID: &id})
	if errors.Is(err, backend.ErrNotFound) || err == nil && !seesGroup(c, group) {
		return nil, c.Hidden("group")
	}
	return group, err
}

// viewGroup leaves out the members.
func viewGroup(group *backend.Group) scimmodel.Resource {
	return scimmodel.Resource{Lists: map[string][]scimmodel.Item{}, Values: map[string]string{
		scimmodel.ID: group.ID, scimmodel.ExternalID: group.ExternalID, scimmodel.DisplayName: displayName(group),
		scimmodel.Version: strconv.FormatInt(group.Version, 10),
		scimmodel.Created: showTime(group.CreatedAt), scimmodel.LastModified: showTime(cmp.Or(group.UpdatedAt, group.CreatedAt)),
	}}
}

// readMembers returns those among the users, or all of them for nil.
func readMembers(ctx context.Context, tables backend.Tables, group *backend.Group, userIDs []string) ([]backend.Member, error) {
	filter := backend.MemberFilter{GroupID: &group.ID, UserIDs: userIDs}
	members, err := tables.Members().List(backend.WithScan(ctx, userIDs == nil), filter, backend.Span{Limit: maxListedMembers + 1})
	if len(members) > maxListedMembers {
		return nil, invalid(scimmodel.TooMany, "the group has more than %d members: use excludedAttributes=members, and change it by PATCH", maxListedMembers)
	}
	return members, err
}

func listMembers(ctx context.Context, tables backend.Tables, group *backend.Group) ([]scimmodel.Item, error) {
	members, err := readMembers(ctx, tables, group, nil)
	items := make([]scimmodel.Item, len(members))
	for i, member := range members {
		items[i] = scimmodel.Item{"value": member.UserID, "display": member.Username}
	}
	return items, err
}

// showGroup reads the group, and its members if they are wanted and the caller may read them.
func showGroup(ctx context.Context, c *actions.Call, tables backend.Tables, id string, withMembers bool) (none api.SCIMResource, err error) {
	group, err := findGroup(ctx, c, tables, id)
	if err != nil {
		return none, err
	}
	resource := viewGroup(group)
	if withMembers && c.Caller.Can(accountserver.PermissionAccessRead, group.Tenant) {
		resource.Lists[scimmodel.Members], err = listMembers(ctx, tables, group)
	}
	return api.SCIMResource(resource), err
}

func (s *Service) getGroup(ctx context.Context, c *actions.Call, request *api.SCIMGetRequest) (api.SCIMResource, error) {
	return showGroup(ctx, c, s.pipeline.Read(), request.ID, request.Memberships)
}

func (s *Service) listGroups(ctx context.Context, c *actions.Call, request *api.SCIMListRequest) (none api.SCIMListReply, err error) {
	filter, err := scimmodel.Group.ParseFilter(request.Filter)
	if err != nil {
		return none, explain(err)
	}
	tables, p := s.pipeline.Read(), newPage(request)
	groups, err := matchingGroups(ctx, c, tables, filter, p)
	if err != nil {
		return none, err
	}
	var resources []scimmodel.Resource
	listed := 0
	for _, group := range groups {
		resource := viewGroup(&group)
		if request.Memberships {
			if resource.Lists[scimmodel.Members], err = listMembers(ctx, tables, &group); err != nil {
				return none, err
			}
		}
		// A shorter page would do, but a client that steps by count would miss groups.
		if listed += len(resource.Lists[scimmodel.Members]); listed > maxListedMembers {
			return none, invalid(scimmodel.TooMany, "the page has more than %d members: use excludedAttributes=members, or a smaller count", maxListedMembers)
		}
		resources = append(resources, resource)
	}
	return p.reply(resources), nil
}

func matchingGroups(ctx context.Context, c *actions.Call, tables backend.Tables, filter *scimmodel.Filter, p *page) (found []backend.Group, err error) {
	userIDs, only := filter.ItemsNamed(scimmodel.Members)
	if !only {
		return nil, invalid(scimmodel.InvalidFilter, `a filter can ask only whether a user is a member, as in members[value eq "ID"]`)
	}
	// Only the memberships that the filter names are read, whatever the size of the groups.
	named := map[string][]scimmodel.Item{}
	if userIDs != nil {
		members, err := tables.Members().List(ctx, backend.MemberFilter{UserIDs: userIDs}, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, member := range members {
			named[member.GroupID] = append(named[member.GroupID], scimmodel.Item{"value": member.UserID})
		}
	}
	err = groupSource(tables, c.Tenants("")).candidates(ctx, filter, func(groups []backend.Group) error {
		for _, group := range groups {
			resource := viewGroup(&group)
			resource.Lists[scimmodel.Members] = named[group.ID]
			if seesGroup(c, &group) && filter.Matches(resource, validators.Fold) && p.takesNext() {
				found = append(found, group)
			}
		}
		return nil
	})
	return found, err
}

func groupSource(tables backend.Tables, tenants []string) source[backend.Group] {
	batch := backend.Span{Limit: scanBatch}
	return source[backend.Group]{
		indexed: []string{scimmodel.ID, scimmodel.DisplayName, scimmodel.ExternalID},
		lookUp: func(ctx context.Context, wanted scimmodel.Equality) ([]backend.Group, error) {
			switch wanted.Key {
			case scimmodel.ID:
				return tables.Groups().List(ctx, backend.GroupFilter{ID: &wanted.Value}, batch)
			case scimmodel.ExternalID:
				return tables.Groups().List(ctx, backend.GroupFilter{ExternalID: &wanted.Value, Tenants: tenants}, batch)
			}
			return groupsShownAs(ctx, tables, tenants, wanted.Value)
		},
		after: func(ctx context.Context, name string) ([]backend.Group, error) {
			return tables.Groups().List(backend.WithScan(ctx, true), backend.GroupFilter{Tenants: tenants, After: &name}, batch)
		},
		name: func(group backend.Group) string { return group.Name },
	}
}

// groupsShownAs returns the groups whose displayName is this one in any letter case.
func groupsShownAs(ctx context.Context, tables backend.Tables, tenants []string, name string) ([]backend.Group, error) {
	batch := backend.Span{Limit: scanBatch}
	groups, err := tables.Groups().List(ctx, backend.GroupFilter{DisplayKey: new(access.DisplayKey(name)), Tenants: tenants}, batch)
	if err != nil {
		return nil, err
	}
	namesake, err := backend.OrNil(tables.Groups().Get(ctx, backend.GroupFilter{Name: new(validators.Fold(name)), Tenants: tenants}))
	if namesake != nil && namesake.DisplayName == "" {
		groups = append(groups, *namesake)
	}
	return groups, err
}
