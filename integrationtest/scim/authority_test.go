package scim_test

import (
	"slices"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const disable = `{"op":"replace","path":"active","value":false}`

func addMembers(ids ...string) string {
	return `{"op":"add","path":"members","value":` + members(ids...) + `}`
}

func oneTransaction(r *roster) {
	tom, tia := r.user("tom"), r.user("tia")
	user, group := "/Users/"+tom, "/Groups/"+r.group("Whole")
	before, groupBefore := r.get(user).text, r.get(group).text
	title := `{"op":"add","path":"title","value":"Mate"}`
	r.patch(user, 409, title, disable, `{"op":"replace","path":"userName","value":"tia"}`).says("uniqueness")
	r.patch(group, 400, `{"op":"replace","path":"displayName","value":"Half"}`, addMembers(tia, "nobody")).says("invalidValue", "nobody")
	r.send("POST", "/Groups", `{"displayName":"Never","members":`+members(tia, "nobody")+`}`, 400)
	h.Equal(r, "after the refusals", []string{r.get(user).text, r.get(group).text}, []string{before, groupBefore})
	r.get("/Groups").lists("displayName", "Whole")

	// Readers of events hear of each change under the type of its own call.
	start := h.Must(r, r.admin, api.EventsList, api.EventsListRequest{}).LatestRevision
	r.patch(user, 200, title, disable, `{"op":"replace","path":"userName","value":"tomas"}`)
	r.patch(group, 204, addMembers(tia))
	r.send("DELETE", "/Users/"+tia, "", 204)
	var events []string
	for _, event := range h.Must(r, r.admin, api.EventsList, api.EventsListRequest{After: start}).Events {
		events = append(events, event.Username+" "+event.Type)
	}
	h.Equal(r, "the events", slices.Sorted(slices.Values(events)), []string{
		"tia group.add_member", "tia user.disable", "tia user.update", "tomas user.disable", "tomas user.rename", "tomas user.update",
	})
	h.Contains(r, string(r.admin.Post("audit/search", `{"username":"tomas","call":"scim/update_user"}`).Body),
		`"actor":"principal:`, `"attributes.scim.title"`, `"Mate"`, `"inactive"`, `"outcome":"conflict"`)
}

func authority(r *roster) {
	plain, chief := r.user("plain"), r.user("chief")
	team, chiefs, board := r.group("Team", plain), r.group("Chiefs"), r.group("Board")
	h.Grant(r, r.admin, api.AccessSubject{Username: "chief"}, r.tenant, accountserver.PermissionAdmin)
	h.Grant(r, r.admin, api.AccessSubject{Group: "chiefs"}, r.tenant, accountserver.PermissionAuditRead)
	h.Must(r, r.admin, api.GroupUpdate, api.GroupUpdateRequest{Group: "board", Protected: new(true)})

	// The key lacks what these hold.
	for _, operation := range []string{
		disable, `{"op":"replace","path":"userName","value":"former-chief"}`, `{"op":"add","path":"emails","value":[{"value":"me@else.example"}]}`,
	} {
		r.patch("/Users/"+chief, 403, operation)
	}
	r.send("DELETE", "/Users/"+chief, "", 403)
	r.send("PUT", "/Users/"+chief, `{"userName":"chief","active":true,"title":"Harbour master"}`, 200)
	for _, group := range []string{"/Groups/" + chiefs, "/Groups/" + board} {
		r.patch(group, 403, addMembers(plain))
		r.patch(group, 403, `{"op":"replace","path":"displayName","value":"Mine"}`)
		r.send("DELETE", group, "", 403)
	}

	// Another tenant's administrator finds nothing, and can use nothing.
	rival := r.as(r.server.Principal("authority-2", accountserver.PermissionAdmin))
	for _, path := range []string{"/Users/" + plain, "/Groups/" + team} {
		rival.send("GET", path, "", 404)
		rival.send("PUT", path, `{"userName":"taken","displayName":"Taken"}`, 404)
		rival.send("DELETE", path, "", 404)
	}
	rival.get("/Users").lists("id").has("totalResults", "0")
	rival.find("/Users", `id eq "`+plain+`" or userName eq "plain"`).lists("id")
	rival.find("/Groups", `id eq "`+team+`" or displayName eq "team"`).lists("id")
	rival.find("/Groups", `members eq "`+plain+`"`).lists("id")
	rival.patch("/Groups/"+rival.group("Theirs"), 400, addMembers(plain))

	reader := r.as(r.server.Principal(r.tenant, accountserver.PermissionUserRead))
	reader.get("/Users/"+plain).has("groups", "")
	reader.find("/Users", `groups pr`).lists("id")
	reader.send("GET", "/Groups", "", 403)
	reader.patch("/Users/"+plain, 403, disable)
	reader.send("POST", "/Users", `{"userName":"more"}`, 403)
	r.as(r.server.Principal(r.tenant, accountserver.PermissionAccessWrite)).
		patch("/Groups/"+team+"?attributes=members", 200, addMembers(plain)).has("members", "")

	// A user has no rights over itself here.
	self := r.as(r.server.User("plain"))
	self.send("GET", "/Users/"+plain, "", 403)
	self.patch("/Users/"+plain, 403, `{"op":"add","path":"externalId","value":"another's"}`)
	for _, token := range []string{"", "acsk_unknown"} {
		for _, path := range []string{"/Users", "/Users?filter=(", "/Schemas"} {
			h.Equal(r, "the challenge", r.as(r.server.Bearer(token)).send("GET", path, "", 401).header.Get("WWW-Authenticate"), "Bearer")
		}
	}
}

func TestAChangeOfMembershipDropsOnlyThatMembersCaller(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	r := newRoster(t, s, "acme")
	joiner, member := r.user("joiner"), r.user("member")
	r.user("outsider")
	group := "/Groups/" + r.group("Readers", member)
	h.Grant(t, r.admin, api.AccessSubject{Group: "readers"}, "acme", accountserver.PermissionUserRead)
	callers := map[string]*h.Caller{"joiner": s.User("joiner"), "member": s.User("member"), "outsider": s.User("outsider"), "roster": r.caller, "admin": r.admin}
	// reloaded returns the callers that were not answered from memory.
	reloaded := func() (names []string) {
		for name, caller := range callers {
			_, before := s.Daemon.Server().Pipeline.CacheCounts()
			h.Must(t, caller, api.CallerGet, api.Empty{})
			if _, after := s.Daemon.Server().Pipeline.CacheCounts(); after.Misses != before.Misses {
				names = append(names, name)
			}
		}
		return names
	}
	reloaded()
	membership := api.GroupMemberRequest{Group: "readers", Username: "joiner"}
	for i, change := range []func(){
		func() { r.patch(group, 204, addMembers(joiner)) },
		func() { r.patch(group, 204, `{"op":"remove","path":"members","value":`+members(joiner)+`}`) },
		func() { h.Must(t, r.admin, api.GroupAddMember, membership) },
		func() { h.Must(t, r.admin, api.GroupRemoveMember, membership) },
	} {
		change()
		h.Equal(t, "the callers that were dropped", reloaded(), []string{"joiner"})
		_, err := h.Try(callers["joiner"], api.UserGet, api.UserRequest{Username: "member"})
		h.Equal(t, "the joiner has the group's rights", err == nil, i%2 == 0)
	}
}
