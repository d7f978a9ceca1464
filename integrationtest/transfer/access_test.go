package transfer_test

import (
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// Nothing is asked of a provider until somebody signs in with it.
const provider = `identity_providers: [{name: staff, oidc: {issuer: "https://127.0.0.1:1/staff", client_id: panel}}]`

func groupsOf(t *testing.T, s *h.Server, name string) (names []string) {
	t.Helper()
	for _, group := range h.Must(t, s.Admin(), api.GroupList, api.GroupListRequest{Username: name}).Groups {
		names = append(names, group.Name)
	}
	return names
}

func TestGroupsGrantsAndIdentitiesMove(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		from, to := h.Start(t, h.Options{Config: provider}), h.Start(t, h.Options{Store: store, Config: provider})
		h.CreateTenant(t, from.Admin(), "acme")
		h.CreateUser(t, from.Admin(), api.NewUser{Name: "mira"})
		h.CreateUser(t, from.Admin(), api.NewUser{Name: "otto", Tenant: "acme"})
		for _, call := range []string{
			`group/create {"name":"everyone","all_users":true}`,
			`group/create {"name":"empty","disabled":true,"description":"Nobody"}`,
			`group/create {"name":"staff","totp_required":true,"gid":70002,"protected":true}`,
			`group/create {"name":"sales","tenant":"acme"}`,
			`project/create {"slug":"wiki","tenant":"acme"}`,
			`group/add_member {"group":"staff","username":"mira"}`,
			`group/add_member {"group":"staff","username":"otto"}`,
			`group/add_member {"group":"sales","username":"otto"}`,
			`permission/grant {"permission":"events.read","group":"staff"}`,
			`permission/grant {"permission":"wiki.edit","group":"sales","project":"wiki"}`,
			`permission/grant {"permission":"admin","username":"mira"}`,
			`permission/grant {"permission":"user.read","username":"otto","tenant":"acme"}`,
			`permission/grant {"permission":"wiki.admin","username":"mira","protected":true}`,
			`permission/grant {"permission":"user.reset_password","username":"otto","over_group":"sales"}`,
			`permission/grant {"permission":"user.unlock","group":"empty","over_group":"staff"}`,
			`identity/link {"username":"mira","provider":"staff","subject":"s-1"}`,
		} {
			path, body, _ := strings.Cut(call, " ")
			post(t, from, path, body)
		}
		first, _ := run(t, from, 0, "export", "--hashes")
		h.Contains(t, first, `"groups":["sales","staff"]`, `"permission":"wiki.edit"`, `"subject":"s-1"`, `"description":"Nobody"`,
			`"totp_required":true,"gid":70002,"protected":true`, `"permission":"wiki.admin","protected":true`, `"over_group":"sales"`, `"over_group":"staff"`)
		rehearsal, report := load(t, to, 0, first, "--dry-run"), load(t, to, 0, first)
		h.Equal(t, "the dry run's report", rehearsal, report)
		h.Contains(t, report, "New groups: empty, everyone, sales, staff.")
		second, _ := run(t, to, 0, "export", "--hashes")
		h.Equal(t, "the second export", second, first)
		h.Contains(t, to.Dump(), "group.add_member", "permission.grant", "identity.link")
		h.Contains(t, load(t, to, 0, first), "2 unchanged")

		// What was taken away here comes back only with --update.
		post(t, to, "group/remove_member", `{"group":"sales","username":"otto"}`)
		post(t, to, "group/update", `{"group":"staff","totp_required":false}`)
		post(t, to, "permission/revoke", `{"permission":"events.read","group":"staff"}`)
		h.Contains(t, load(t, to, 0, first), "group staff: differs in totp_required, grants", "otto: differs in groups")
		h.Equal(t, "otto's groups", groupsOf(t, to, "otto"), []string{"everyone", "staff"})
		load(t, to, 0, first, "--update")
		second, _ = run(t, to, 0, "export", "--hashes")
		h.Equal(t, "the export after an update", second, first)

		tenant, _ := run(t, from, 0, "export", "--tenant", "acme")
		h.Contains(t, tenant, `"groups":["sales"]`)
		h.Lacks(t, tenant, "staff")
	})
}

func TestAnImportGivesOnlyWhatItsCallerCouldByHand(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{Config: provider})
	admin := s.Admin()
	h.CreateTenant(t, admin, "acme")
	h.CreateUser(t, admin, api.NewUser{Name: "boss"})
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "admins"})
	h.Grant(t, admin, api.AccessSubject{Group: "admins"}, "", accountserver.PermissionAdmin)
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "admins", Username: "boss"})
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "board", Protected: true})
	clerk := s.Principal("", accountserver.PermissionUserWrite)
	manager := s.Principal("", accountserver.PermissionUserWrite, accountserver.PermissionAccessWrite)
	local := s.Principal("acme", accountserver.PermissionUserWrite, accountserver.PermissionAccessWrite)
	identity := func(issuer string) []api.PortableIdentity {
		return []api.PortableIdentity{{Provider: "staff", Issuer: issuer, Subject: "s-1"}}
	}
	for _, c := range []struct {
		caller *h.Caller
		user   api.PortableUser
		code   accountserver.Code
	}{
		{clerk, api.PortableUser{Name: "xena", Groups: []string{"new"}}, accountserver.CodeForbidden},
		{clerk, api.PortableUser{Name: "boss", Groups: []string{"admins"}}, accountserver.CodeForbidden},
		{clerk, api.PortableUser{Name: "xena", Grants: []api.PortableGrant{{Permission: accountserver.PermissionUserWrite}}}, accountserver.CodeForbidden},
		{manager, api.PortableUser{Name: "xena", Groups: []string{"admins"}}, accountserver.CodeForbidden},
		{manager, api.PortableUser{Name: "xena", Groups: []string{"board"}}, accountserver.CodeForbidden},
		{manager, api.PortableUser{Name: "xena", Grants: []api.PortableGrant{{Permission: accountserver.PermissionAdmin}}}, accountserver.CodeForbidden},
		{manager, api.PortableUser{Name: "boss", Identities: identity("https://127.0.0.1:1/staff")}, accountserver.CodeForbidden},
		{local, api.PortableUser{Name: "xena", Groups: []string{"admins"}}, accountserver.CodeInvalid},
		{local, api.PortableUser{Name: "xena", Grants: []api.PortableGrant{{Permission: accountserver.PermissionUserWrite}}}, accountserver.CodeForbidden},
		{admin, api.PortableUser{Name: "xena", Identities: identity("https://127.0.0.1:1/other")}, accountserver.CodeConflict},
	} {
		request := api.UserImportRequest{Update: true, JoinGrantedGroups: true, Rows: []api.ImportRow{{User: c.user}}}
		if result := h.Must(t, c.caller, api.UserImport, request).Results[0]; result.Error == nil || result.Error.Code != c.code {
			t.Errorf("%+v: got %+v, want %s", c.user, result, c.code)
		}
	}
	h.Refused(t, admin, api.UserGet, api.UserRequest{Username: "xena"}, accountserver.CodeNotFound)
	h.Equal(t, "identities", len(h.Must(t, admin, api.IdentityList, api.UserRequest{Username: "boss"}).Identities), 0)

	disabled := api.PortableGroup{GroupCreateRequest: api.GroupCreateRequest{Name: "admins", Disabled: true}}
	granted := api.PortableGroup{GroupCreateRequest: api.GroupCreateRequest{Name: "mine"}, Grants: []api.PortableGrant{{Permission: accountserver.PermissionAdmin}}}
	for _, caller := range []*h.Caller{clerk, manager} {
		request := api.UserImportRequest{Update: true, Complete: true, JoinGrantedGroups: true, Rows: []api.ImportRow{}, Groups: []api.PortableGroup{disabled, granted}}
		reply := h.Must(t, caller, api.UserImport, request)
		for i := range request.Groups {
			if result := reply.GroupResults[i]; result.Error == nil || result.Error.Code != accountserver.CodeForbidden {
				t.Errorf("got %+v for the group %s", result, request.Groups[i].Name)
			}
		}
	}

	lenient := h.Must(t, clerk, api.UserImport, api.UserImportRequest{Lenient: true, Rows: []api.ImportRow{{User: api.PortableUser{Name: "yara", Groups: []string{"new"}}}}})
	h.Contains(t, lenient.Results[0].LeftOut["groups"], "access.write")
	page := h.Must(t, s.Principal("", accountserver.PermissionUserRead), api.UserExport, api.UserExportRequest{Access: true})
	h.Equal(t, "boss's groups, to a caller who may not read them", len(page.Users[0].Groups), 0)
	h.Equal(t, "withheld", page.Withheld, []string{"consents", "grants", "groups", "identifiers"})
}

func TestAnotherSystemsAdminsAreNotOursUnasked(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	post(t, s, "group/create", `{"name":"admins"}`)
	post(t, s, "group/create", `{"name":"staff"}`)
	h.Grant(t, s.Admin(), api.AccessSubject{Group: "admins"}, "", accountserver.PermissionAdmin)
	const file = "login,groups\nmira,Admins;staff;wiki\n"
	h.Contains(t, load(t, s, 0, file), "mira: left out groups: the group admins: it holds permissions", "were here already, and got new members: staff.", "New groups: wiki.")
	h.Equal(t, "mira's groups", groupsOf(t, s, "mira"), []string{"staff", "wiki"})
	load(t, s, 0, file, "--update", "--join-granted-groups")
	h.Equal(t, "mira's groups", groupsOf(t, s, "mira"), []string{"admins", "staff", "wiki"})
}

func TestAnExportGainsNothingOnAnotherServer(t *testing.T) {
	t.Parallel()
	admin := h.Start(t, h.Options{}).Admin()
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "admins"})
	h.Grant(t, admin, api.AccessSubject{Group: "admins"}, "", accountserver.PermissionAdmin)
	request := api.UserImportRequest{Complete: true, Rows: []api.ImportRow{}, Groups: []api.PortableGroup{{GroupCreateRequest: api.GroupCreateRequest{Name: "admins"}}}}
	h.IsError(t, h.Must(t, admin, api.UserImport, request).GroupResults[0].Error, accountserver.CodeConflict, "join_granted_groups")
	request.JoinGrantedGroups = true
	h.Equal(t, "the outcome", h.Must(t, admin, api.UserImport, request).GroupResults[0].Outcome, api.ImportUnchanged)

	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "ops"})
	h.Must(t, admin, api.SSHCACreate, api.SSHCACreateRequest{Name: "fleet"})
	h.Must(t, admin, api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: "fleet", Principals: []string{"root"}, Group: "ops"})
	foreign := api.UserImportRequest{Rows: []api.ImportRow{{User: api.PortableUser{Name: "xena", Groups: []string{"ops"}}}}}
	h.IsError(t, h.Must(t, admin, api.UserImport, foreign).Results[0].Error, accountserver.CodeConflict)
}
