package history_test

import (
	"fmt"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestUnusedAccountsAreDisabled(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		admin := s.Admin()
		h.CreateTenant(t, admin, "acme")
		for name, tenant := range map[string]string{"boss": "acme", "busy": "acme", "idle": "acme", "never": "acme", "outsider": ""} {
			h.CreateUser(t, admin, api.NewUser{Name: name, Tenant: tenant})
		}
		h.Grant(t, admin, api.AccessSubject{Username: "boss"}, "", accountserver.PermissionAdmin)
		signIn(t, admin, "idle", "")
		s.Advance(40 * day)
		signIn(t, admin, "busy", "")
		h.CreateUser(t, admin, api.NewUser{Name: "young", Tenant: "acme"})
		manager := s.Principal("acme", accountserver.PermissionAdmin)

		names := []string{"busy", "idle", "outsider", "nobody"}
		for _, padding := range []int{0, 600} {
			for i := range padding {
				names = append(names, fmt.Sprint("x", i))
			}
			reply := h.Must(t, manager, api.GetUnusedAccounts, api.GetUnusedAccountsRequest{Usernames: names, Days: 30})
			h.Equal(t, "a tenant's unused", reply.UnusedUsernames, []string{"idle"})
		}

		request := api.UserDisableUnusedRequest{Days: 30}
		h.Refused(t, s.Principal("", accountserver.PermissionUserWrite), api.UserDisableUnused, request, accountserver.CodeForbidden)
		h.Refused(t, admin, api.UserDisableUnused, api.UserDisableUnusedRequest{}, accountserver.CodeInvalid, "days")
		dry := h.Must(t, admin.With(api.Options{DryRun: true}), api.UserDisableUnused, request)
		h.Equal(t, "a dry run", dry.Usernames, []string{"boss", "idle", "never", "outsider"})

		request.Limit = 2
		first := h.Must(t, manager, api.UserDisableUnused, request)
		h.Equal(t, "disabled and refused", [][]string{first.Usernames, first.Refused}, [][]string{{"idle"}, {"boss"}})
		request.Cursor = first.NextCursor
		h.Equal(t, "the second page", h.Must(t, manager, api.UserDisableUnused, request), api.UserDisableUnusedReply{Usernames: []string{"never"}})
		for name, active := range map[string]bool{"boss": true, "busy": true, "idle": false, "never": false, "outsider": true, "young": true} {
			h.Equal(t, name+" is active", h.GetUser(t, admin, name).Status == accountserver.UserActive, active)
		}
	})
}

func TestAUsersEntriesAreReadFromTheKeyAlone(t *testing.T) {
	t.Parallel()
	var id, parent, unused int
	var plan string
	rows, err := h.Start(t, h.Options{}).OpenSQL().Query("EXPLAIN QUERY PLAN SELECT * FROM login_entries " +
		"WHERE username = 'a' AND logged_at >= 1 ORDER BY username DESC, logged_at DESC, id DESC LIMIT 100")
	h.Check(t, err)
	defer rows.Close()
	for rows.Next() {
		var step string
		h.Check(t, rows.Scan(&id, &parent, &unused, &step))
		plan += step
	}
	h.Check(t, rows.Err())
	h.Equal(t, "the plan", plan, "SEARCH login_entries USING PRIMARY KEY (username=? AND logged_at>?)")
}
