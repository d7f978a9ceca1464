package bulk_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func members(t *testing.T, c *h.Caller, group string) (names []string) {
	t.Helper()
	for _, member := range h.Must(t, c, api.GroupListMembers, api.GroupListMembersRequest{Group: group, Page: api.Page{Limit: 1000}}).Members {
		names = append(names, member.Username)
	}
	return names
}

func set(group string, names ...string) api.GroupSetMembersRequest {
	return api.GroupSetMembersRequest{Group: group, Usernames: names}
}

func TestSetMembers(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		admin, desk := s.Admin(), s.Principal("acme", accountserver.PermissionAccessWrite)
		u, foreign := enrol(t, admin, "u", "acme", 4), enrol(t, admin, "f", "rival", 1)[0]
		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "class", Tenant: "acme", TOTPRequired: true})
		h.Equal(t, "the first list", h.Must(t, desk, api.GroupSetMembers, set("class", u[1], " U0000 ", u[1])), api.GroupSetMembersReply{Added: u[:2]})

		next, difference := set("class", u[1:]...), api.GroupSetMembersReply{Added: u[2:], Removed: u[:1]}
		h.Equal(t, "the dry run", h.Must(t, desk.With(api.Options{DryRun: true}), api.GroupSetMembers, next), difference)
		refusal := h.Refused(t, desk, api.GroupSetMembers, set("class", u[2], "nobody", foreign), accountserver.CodeInvalid, "usernames[1]", "usernames[2]")
		h.Equal(t, "another tenant's user, beside an unknown one", refusal.Fields["usernames[2]"], refusal.Fields["usernames[1]"])
		h.Refused(t, admin, api.GroupSetMembers, set("class", foreign), accountserver.CodeInvalid, "usernames[0]")
		h.Refused(t, admin, api.GroupSetMembers, set("class", "", "u*", "😀)"), accountserver.CodeInvalid, "usernames[0]", "usernames[1]", "usernames[2]")
		for _, body := range []string{`{"group":"class"}`, `{"group":"class","usernames":null}`} {
			h.IsError(t, desk.Post(api.GroupSetMembers.Path, body).Err, accountserver.CodeInvalid, "usernames")
		}
		h.Equal(t, "the members so far", members(t, admin, "class"), u[:2])
		h.Equal(t, "the second list", h.Must(t, desk, api.GroupSetMembers, next), difference)
		h.Equal(t, "the same list again", h.Must(t, desk, api.GroupSetMembers, next), api.GroupSetMembersReply{})

		// Leaving this group ends a demand for a second factor, which needs rank.
		h.Grant(t, admin, api.AccessSubject{Username: u[3]}, "", accountserver.PermissionAdmin)
		h.Refused(t, desk, api.GroupSetMembers, set("class", u[0]), accountserver.CodeForbidden)
		h.Grant(t, admin, api.AccessSubject{Group: "class"}, "acme", accountserver.PermissionAuditRead)
		h.Refused(t, desk, api.GroupSetMembers, set("class", u...), accountserver.CodeForbidden)
		h.Equal(t, "the members after refusals", members(t, admin, "class"), u[1:])
		h.Equal(t, "an empty list", h.Must(t, admin, api.GroupSetMembers, set("class")).Removed, u[1:])

		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "everyone", AllUsers: true})
		h.Refused(t, admin, api.GroupSetMembers, set("everyone"), accountserver.CodeInvalid, "group")
	})
}

func TestSetMembersInSeveralTransactions(t *testing.T) {
	t.Parallel()
	admin := h.Start(t, h.Options{}).Admin()
	u := enrol(t, admin, "u", "", 520)
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "class"})
	h.Must(t, admin, api.GroupSetMembers, set("class", u[:30]...))
	next, difference := set("class", u[30:]...), api.GroupSetMembersReply{Added: u[30:], Removed: u[:30]}
	h.Equal(t, "the dry run", h.Must(t, admin.With(api.Options{DryRun: true}), api.GroupSetMembers, next), difference)
	h.Equal(t, "the members after it", members(t, admin, "class"), u[:30])
	h.Equal(t, "the difference", h.Must(t, admin, api.GroupSetMembers, next), difference)
	h.Equal(t, "the members", members(t, admin, "class"), u[30:])
}

func TestSetMembersTakesOverAProvidersMember(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin, db := s.Admin(), s.OpenSQL()
	u := enrol(t, admin, "u", "", 2)
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "class"})
	h.Must(t, admin, api.GroupSetMembers, set("class", u[0]))
	_, err := db.Exec("UPDATE group_members SET source = 'campus'")
	h.Check(t, err)
	h.Equal(t, "the difference", h.Must(t, admin, api.GroupSetMembers, set("class", u...)), api.GroupSetMembersReply{Added: u[1:]})
	h.Equal(t, "members that no provider can remove", h.Count(t, db, "group_members WHERE source = ''"), 2)
}
