package access_test

import (
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// feeds is all that a caller can read of the audit log and the events.
func feeds(t *testing.T, c *h.Caller) string {
	t.Helper()
	var text string
	for _, call := range []string{"audit/search", "events/list"} {
		response := c.Post(call, "{}")
		h.Check(t, response.Err)
		text += string(response.Body)
	}
	return text
}

func TestRecordsStayInTheirTenant(t *testing.T) {
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	h.CreateTenant(t, admin, "north")
	post(t, admin, 200, "user/create", `"user":{"name":"clerk","tenant":"north"}`)
	h.Grant(t, admin, api.AccessSubject{Username: "clerk"}, "north", "admin")
	local := s.User("clerk")
	post(t, admin, 200, "user/create", `"user":{"name":"warden","tenant":"north"}`)
	h.Grant(t, admin, api.AccessSubject{Username: "warden"}, "", "admin")

	t.Run("a member whose rights reach further", func(t *testing.T) {
		post(t, s.User("warden"), 404, "user/disable", `"username":"southerner"`)
		post(t, local, 404, "user/disable", `"username":"northerner"`)
		h.Contains(t, feeds(t, admin), "southerner")
		h.Contains(t, feeds(t, local), "northerner")
		h.Lacks(t, feeds(t, local), "southerner")
	})

	t.Run("a user's export", func(t *testing.T) {
		post(t, admin, 200, "user/create", `"user":{"name":"mira","tenant":"north"}`)
		post(t, admin, 200, "group/create", `"name":"inner-circle"`)
		post(t, admin, 200, "group/add_member", `"group":"inner-circle","username":"mira"`)
		h.Grant(t, admin, api.AccessSubject{Username: "mira"}, "", "wiki.edit")
		post(t, s.Principal("south", "user.write"), 404, "user/disable", `"username":"mira","comment":"from the south"`)
		export := func(c *h.Caller) string {
			response := c.Post("user/export_data", `{"username":"mira"}`)
			h.Check(t, response.Err)
			return string(response.Body)
		}
		h.Contains(t, export(admin), "inner-circle", "wiki.edit")
		h.Contains(t, export(local), "user/create")
		h.Lacks(t, export(local), "inner-circle", "wiki.edit", "from the south")
	})

	t.Run("an earlier tenant of the same name", func(t *testing.T) {
		h.CreateTenant(t, admin, "east")
		post(t, admin, 200, "user/create", `"user":{"name":"forerunner","tenant":"east"}`)
		post(t, admin, 200, "user/delete", `"username":"forerunner"`)
		post(t, admin, 200, "tenant/delete", `"tenant":"east"`)
		s.Advance(time.Second)
		heir := s.Principal("east", "admin")
		post(t, heir, 200, "user/create", `"user":{"name":"newcomer"}`)
		h.Contains(t, feeds(t, admin), "forerunner")
		h.Contains(t, feeds(t, heir), "newcomer", "tenant.create")
		h.Lacks(t, feeds(t, heir), "forerunner", "tenant.delete")
	})
}
