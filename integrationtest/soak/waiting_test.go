//go:build !short

package soak_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestACheckDoesNotWaitForALockedDatabase(t *testing.T) {
	eachSQLStore(t, func(t *testing.T, store harness.Store) {
		s := harness.Start(t, harness.Options{Store: store})
		admin := s.Admin()
		harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
		lock, err := s.OpenSQL().Begin()
		harness.Check(t, err)
		_, err = lock.Exec("UPDATE counters SET last_uid = last_uid + 1")
		harness.Check(t, err)
		// Had the check waited for its entry, that would have been given up by now.
		harness.Check(t, checkFrom(admin, "mira", harness.Password, ""))
		harness.Check(t, lock.Rollback())
		harness.AwaitCount(t, s.OpenSQL(), "login_entries", 1)
	})
}

func TestAHungDirectoryHoldsUpNoWriteToSQL(t *testing.T) {
	t.Parallel()
	slapd := servers.StartSlapd(t)
	proxy := servers.NewProxy(t, slapd.Addr)
	s := harness.Start(t, harness.Options{Config: harness.LDAPConfig("ldap://"+proxy.Addr, slapd.NewBase(t))})
	admin, doomed := s.Admin(), s.Principal("", accountserver.PermissionAdmin)
	var id string
	harness.Check(t, s.OpenSQL().QueryRow("SELECT id FROM api_keys ORDER BY id DESC").Scan(&id))
	harness.CreateUser(t, admin, api.NewUser{Name: "before"})

	proxy.Hang()
	failures := make(chan error)
	for i := range 5 {
		go func() { failures <- admin.Post("user/create", fmt.Sprintf(`{"user": {"name": "user%d"}}`, i)).Err }()
	}
	// Each of them would hold the writer for 10 seconds, and the call would time out.
	harness.IsError(t, <-failures, accountserver.CodeUnavailable)
	harness.Check(t, admin.Post("apikey/revoke", fmt.Sprintf(`{"id": %q}`, id)).Err)
	harness.Equal(t, "the revoked key", doomed.Post("job/list", "{}").Status, 401)
	for range 4 {
		harness.IsError(t, <-failures, accountserver.CodeUnavailable)
	}
	harness.Contains(t, s.Log(), "the directory has stopped answering")

	proxy.Heal()
	harness.Eventually(t, func() error { return admin.Get("/readyz").Err })
	harness.CreateUser(t, admin, api.NewUser{Name: "after"})
}

// The bytes that the directory sends stand for the cost of a call.
func TestALargeAdoptedDirectory(t *testing.T) {
	t.Parallel()
	slapd, entries := servers.StartSlapd(t, "index uidNumber,documentIdentifier,entryUUID eq"), 500*rounds
	base, conn := slapd.NewBase(t), slapd.Admin(t)
	for i := range entries {
		name := fmt.Sprintf("old%06d", i)
		add := ldap.NewAddRequest("uid="+name+",ou=People,"+base, nil)
		add.Attribute("objectClass", []string{"inetOrgPerson", "posixAccount"})
		for attribute, value := range map[string]string{
			"uid": name, "cn": name, "sn": name, "uidNumber": fmt.Sprint(1000 + i), "gidNumber": "100", "homeDirectory": "/home/" + name,
		} {
			add.Attribute(attribute, []string{value})
		}
		harness.Check(t, conn.Add(add))
	}
	proxy := servers.NewProxy(t, slapd.Addr)
	admin := harness.Start(t, harness.Options{Config: harness.LDAPConfig("ldap://"+proxy.Addr, base)}).Admin()
	costs := func(what string, most int64, call func()) {
		before, began := proxy.Passed(), time.Now()
		call()
		if t.Logf("%s: %d bytes in %s", what, proxy.Passed()-before, time.Since(began)); proxy.Passed()-before > most {
			t.Errorf("%s costs more than %d bytes", what, most)
		}
	}
	costs("the first create", 150_000, func() {
		harness.Equal(t, "its UID", harness.CreateUser(t, admin, api.NewUser{Name: "first"}).UID, int64(1000+entries))
	})

	page := api.Page{Limit: 10}
	page.Cursor = harness.Must(t, admin, api.UserSearch, api.UserSearchRequest{Page: page}).NextCursor
	harness.CreateUser(t, admin, api.NewUser{Name: "old000010a"})
	costs("a later page", 30_000, func() {
		harness.Equal(t, "a user who was added meanwhile", harness.Must(t, admin, api.UserSearch, api.UserSearchRequest{Page: page}).Users[2].Name, "old000010a")
	})
	costs("an export", 1500*int64(entries), func() {
		exported := 0
		for request := (api.UserExportRequest{}); exported == 0 || request.Cursor != ""; {
			reply := harness.Must(t, admin, api.UserExport, request)
			exported, request.Cursor = exported+len(reply.Users), reply.NextCursor
		}
		harness.Equal(t, "exported users", exported, entries+2)
	})
}
