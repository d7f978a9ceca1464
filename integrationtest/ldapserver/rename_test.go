package ldapserver_test

import (
	"testing"

	"github.com/go-ldap/ldap/v3"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestARenameShowsAtOnce(t *testing.T) {
	t.Parallel()
	d := populated(t, h.Store{})
	app := d.app("wiki", "")
	shows := func(name string) {
		t.Helper()
		app.finds("(|(uid=mira)(uid=mberg))", "uid="+name)
		h.Equal(t, "the members", app.read(groupDN("ops"), "member")["member"], []string{userDN(name)})
		d.as(userDN(name), h.Password)
	}
	shows("mira")
	h.Must(t, d.admin, api.UserRename, api.UserRenameRequest{Username: "mira", NewName: "mberg"})
	shows("mberg")
	wantCode(t, d.dial().Bind(userDN("mira"), h.Password), ldap.LDAPResultInvalidCredentials)
}
