package directory

import (
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

func (s *Service) loadUsers(ctx context.Context, l lookup) (loaded cache.Loaded[*page[*user]], err error) {
	tables := s.pipeline.Read()
	accounts, err := findAccounts(ctx, tables, l)
	if err != nil {
		return loaded, err
	}
	found := &page[*user]{next: accounts.next}
	loaded.Value, loaded.Tags = found, []cache.Tag{access.RightsTag, indexTag}
	if l.key.Index == api.DirectoryByName {
		loaded.Tags[1] = actions.AccountTag(l.key.Value)
	}
	if l.key.Index == byGroupID {
		loaded.Tags = append(loaded.Tags, access.MembersTag(l.key.Value))
	}
	for _, account := range accounts.items {
		loaded.Tags = append(loaded.Tags, actions.AccountTag(account.Name))
		if account.Status == accountserver.UserActive {
			found.items = append(found.items, s.newUser(account))
		}
	}
	if len(found.items) > 0 {
		if err := s.addGroups(ctx, tables, found.items); err != nil {
			return loaded, err
		}
		err = namePrivateGroups(ctx, tables, found.items)
	}
	loaded.Bytes = len(l.key.Value) + 8*len(loaded.Tags)
	for _, u := range found.items {
		loaded.Bytes += u.size()
	}
	return loaded, err
}

func (s *Service) newUser(a *backend.Account) *user {
	u := &user{tenant: a.Tenant, expires: a.ExpiresAt, view: api.DirectoryUser{
		ID: a.ID, Name: a.Name, DisplayName: a.DisplayName, FirstName: a.FirstName, LastName: a.LastName, Lang: a.Lang, Email: a.Email,
		UID: a.UID, GID: a.PrimaryGID(), Home: a.Home, Shell: a.Shell, Attributes: a.Attributes,
		CreatedAt: a.CreatedAt.Std(), UpdatedAt: a.UpdatedAt.Std(),
	}}
	view := &u.view
	if view.Home == "" {
		view.Home = s.pipeline.Rules().DefaultHome(a.Name)
	}
	if view.Shell == "" {
		view.Shell = s.pipeline.Rules().DefaultShell()
	}
	for i := range a.Resources {
		if r := &a.Resources[i]; r.Settings.Email != nil && r.Status != accountserver.ResourceInactive {
			view.Mailboxes, view.Aliases = append(view.Mailboxes, r.Name), append(view.Aliases, r.Settings.Email.Aliases...)
		}
	}
	for _, key := range a.Credentials.SSHKeys {
		view.SSHKeys = append(view.SSHKeys, string(key))
	}
	return u
}

// size is roughly the user's memory.
func (u *user) size() int {
	v := &u.view
	size := 400 + len(v.ID) + len(v.Name) + len(v.DisplayName) + len(v.FirstName) + len(v.LastName) + len(v.Email) + len(v.Home) + len(v.Shell)
	for _, texts := range [][]string{v.Mailboxes, v.Aliases, v.SSHKeys, v.Groups} {
		for _, text := range texts {
			size += 24 + len(text)
		}
	}
	if len(v.Attributes) > 0 {
		size += 300
	}
	for name, value := range v.Attributes {
		size += 32 + len(name) + len(value)
	}
	return size
}

// addGroups gives users their enabled groups.
func (s *Service) addGroups(ctx context.Context, tables backend.Tables, users []*user) error {
	everyone, err := cached(ctx, s.groupPages, lookup{key: api.DirectoryKey{Index: byAllUsers}}, s.loadGroups)
	if err != nil {
		return err
	}
	byID, ids := make(map[string]*user, len(users)), make([]string, len(users))
	for i, u := range users {
		byID[u.view.ID], ids[i], u.groups = u, u.view.ID, slices.Clone(everyone.items)
	}
	members, err := tables.Members().List(ctx, backend.MemberFilter{UserIDs: ids}, backend.Span{})
	if err != nil {
		return err
	}
	groups := map[string][]*backend.Group{}
	for _, member := range members {
		if _, known := groups[member.GroupID]; !known {
			found, err := cached(ctx, s.groupPages, lookup{key: api.DirectoryKey{Index: api.DirectoryByID, Value: member.GroupID}}, s.loadGroups)
			if err != nil {
				return err
			}
			groups[member.GroupID] = found.items
		}
		u := byID[member.UserID]
		u.groups = append(u.groups, groups[member.GroupID]...)
	}
	for _, u := range users {
		slices.SortFunc(u.groups, func(a, b *backend.Group) int { return strings.Compare(a.Name, b.Name) })
		for _, group := range u.groups {
			u.view.Groups = append(u.view.Groups, group.Name)
		}
	}
	return nil
}

// namePrivateGroups keeps a private group from taking the name of a group, even of
// a disabled one: hosts give rights by a group's name.
func namePrivateGroups(ctx context.Context, tables backend.Tables, users []*user) error {
	names := make([]string, len(users))
	for i, u := range users {
		names[i] = u.view.Name
	}
	namesakes, err := tables.Groups().List(ctx, backend.GroupFilter{Names: names}, backend.Span{})
	for _, u := range users {
		switch view := &u.view; {
		case view.UID == 0 || view.GID != view.UID:
		case slices.ContainsFunc(namesakes, func(g backend.Group) bool { return g.Name == view.Name }):
			view.PrivateGroup = api.PrivateGroupPrefix + view.Name
		default:
			view.PrivateGroup = view.Name
		}
	}
	return err
}
