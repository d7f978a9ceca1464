package ldapserver_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// A change of membership drops only the member and the group's list from the caches.
func TestCachedSearchesFollowAMembership(t *testing.T) {
	t.Parallel()
	d := populated(t, h.Store{})
	app, ida := d.app("wiki", ""), api.GroupMemberRequest{Group: "ops", Username: "ida"}
	wantInOps := func(names ...string) {
		t.Helper()
		var entries []string
		for _, name := range names {
			entries = append(entries, "uid="+name)
		}
		app.finds("(memberOf="+groupDN("ops")+")", entries...)
		h.Equal(t, "memberUid", app.read(groupDN("ops"), "memberUid")["memberUid"], names)
		h.Equal(t, "how many groups ida is in", len(app.read(userDN("ida"), "memberOf")["memberOf"]), len(names)-1)
	}
	wantInOps("mira")
	h.Must(t, d.admin, api.GroupAddMember, ida)
	wantInOps("ida", "mira")
	h.Must(t, d.admin, api.GroupRemoveMember, ida)
	wantInOps("mira")
}
