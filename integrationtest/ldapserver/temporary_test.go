package ldapserver_test

import (
	"testing"

	"github.com/go-ldap/ldap/v3"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestATemporaryPasswordDoesNotBind(t *testing.T) {
	t.Parallel()
	d := populated(t, h.SQLite)
	h.Must(t, d.admin, api.UserSetPassword, api.UserSetPasswordRequest{Username: "ida", Password: h.Password, MustChange: true})
	if err := d.dial().Bind(userDN("ida"), h.Password); !ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials) {
		t.Fatalf("got %v, want invalid credentials", err)
	}
}
