//go:build !short

package ldap_test

import (
	"fmt"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
	"accountserver/backend/ldap"
	"accountserver/integrationtest/servers"
)

func TestAHiddenRecordIsNotAMissingOne(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.StartSlapd(t, "database config", "rootdn "+servers.SlapdAdmin))
	f.ok(f.save(nil, newUser("saved")))
	f.addPerson("adopted", "objectClass: extensibleObject")
	allow := func(attribute, level string) {
		request := goldap.NewModifyRequest("olcDatabase={1}mdb,cn=config", nil)
		request.Add("olcAccess", []string{fmt.Sprintf("{0}to attrs=%s by * %s", attribute, level)})
		f.ok(f.admin.Modify(request))
	}
	refusesToOpen := func(attribute string) {
		t.Helper()
		if _, err := ldap.Open(t.Context(), f.sql, f.options); err == nil || !strings.Contains(err.Error(), "hide "+attribute) {
			t.Errorf("got %v, want %s to be named", err, attribute)
		}
	}

	f.get("adopted")
	for _, level := range []string{"search", "none"} {
		allow("documentLocation", level)
		_, err := f.accounts().ByName(t.Context(), "saved")
		f.fails(err, backend.ErrUnavailable)
		_, err = f.accounts().Search(t.Context(), backend.AccountQuery{})
		f.fails(err, backend.ErrUnavailable)
	}
	refusesToOpen("documentLocation")
	allow("documentLocation", "read")
	f.get("saved")
	allow("documentIdentifier", "none")
	refusesToOpen("documentIdentifier")
}
