package transfer_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestBadRowsAndUpdates(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		h.CreateUser(t, s.Admin(), api.NewUser{Name: "here", Email: "here@example.net"})
		file := "Login,Mail,Password,First Name,Room\n" +
			"ana,ana@example.net," + apr1Hash + ",Ana,1\n" +
			"bob,not an address,,,\n" +
			"bob,bob@example.net," + apr1Hash + ",,\n" +
			"ANA,,,,\n" +
			"cyd,,,Bell\a,\n" +
			"dia,here@example.net,,,\n" +
			"eda,,$9$secret,,\n" +
			"flo,," + h.Password + ",,\n"
		h.Contains(t, load(t, s, 1, file, "--strict", "--dry-run"), "line 9: flo: failed: Password is no hash")
		const mixed = "--map=password=password"
		rehearsal, report := load(t, s, 1, file, mixed, "--strict", "--dry-run"), load(t, s, 1, file, mixed, "--strict")
		h.Equal(t, "the dry run's report", rehearsal, report)
		h.Contains(t, report, "line 3: bob: failed: email ", "line 5: ANA: failed: line 2 has the same user name",
			"line 6: cyd: failed: first_name must not hold control", "line 7: dia: failed: the contact address here@example.net is taken",
			"line 8: eda: failed: password_hash unknown", "Not used: Room.", "3 created, 0 updated, 0 unchanged, 0 differing, 5 failed")
		h.Lacks(t, report, "secret")
		signIn(t, s, "flo", h.Password, http.StatusOK)
		signIn(t, s, "ana", h.Password, http.StatusOK)
		h.Equal(t, "the scheme after a sign-in", h.GetUser(t, s.Admin(), "ana").PasswordScheme, "argon2id")

		changed := "login,first name,hash\nana,Anna," + bcryptHash + "\nbob,," + bcryptHash + "\n"
		h.Contains(t, load(t, s, 0, changed), "ana: differs in first_name; keeps the password_hash", "bob: differs in password_hash")
		h.Equal(t, "the name before --update", h.GetUser(t, s.Admin(), "ana").FirstName, "Ana")
		h.Contains(t, load(t, s, 0, changed, "--update", "--json"), `"updated"`, `"kept"`)
		ana := h.GetUser(t, s.Admin(), "ana")
		h.Equal(t, "ana", ana.FirstName+" "+ana.Email+" "+ana.PasswordScheme, "Anna ana@example.net argon2id")
		h.Equal(t, "bob's scheme", h.GetUser(t, s.Admin(), "bob").PasswordScheme, "bcrypt")

		dated := "login,hash,password changed at\nana," + bcryptHash + ","
		h.Contains(t, load(t, s, 0, dated+"2001-01-01", "--update"), "1 unchanged")
		h.Contains(t, load(t, s, 0, dated+"2101-01-01", "--update"), "updated password_hash")
		h.Contains(t, load(t, s, 1, "id,login\nother,ana", "--update"), "a user with another id")
	})
}

func TestClashesAcrossBatches(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	var file strings.Builder
	file.WriteString("id,email,tenant\n")
	for i := range 1001 {
		fmt.Fprintf(&file, "id%d,u%[1]d@example.net,one\n", i)
	}
	file.WriteString("late,U0@example.net,one\nelsewhere,u1@example.net,two\n")
	rehearsal, report := load(t, s, 1, file.String(), "--dry-run"), load(t, s, 1, file.String())
	h.Equal(t, "the dry run's report", rehearsal, report)
	h.Contains(t, report, "line 1003: U0@example.net: failed: line 2 has the same contact address", "line 1004: elsewhere: created with its id", "1002 created")
	_, told := run(t, s, 0, "export")
	h.Contains(t, told, "Users exported: 1002.")
}

func TestNoRowIsGivenTheUIDThatALaterOneNames(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	var file strings.Builder
	file.WriteString("name,uid\n")
	for i := range 501 {
		fmt.Fprintf(&file, "user%d,\n", i)
	}
	file.WriteString("late,1000\n")
	rehearsal, report := load(t, s, 0, file.String(), "--dry-run"), load(t, s, 0, file.String())
	h.Equal(t, "the dry run's report", rehearsal, report)
	h.Equal(t, "the UID that was named", h.GetUser(t, s.Admin(), "late").UID, 1000)
	h.Equal(t, "the first free one", h.GetUser(t, s.Admin(), "user0").UID, 1001)
}

func TestImportConfirmsNoGuessAtASuperiorsPassword(t *testing.T) {
	t.Parallel()
	const right, wrong = "{SHA}ugnpWXuqgm7aUKwpOx7lMpm2Zh0=", "{SHA}AAAAAAAAAAAAAAAAAAAAAAAAAAA="
	s := h.Start(t, h.Options{})
	load(t, s, 0, "boss:"+right+"\nmira:"+right)
	h.Grant(t, s.Admin(), api.AccessSubject{Username: "boss"}, "", accountserver.PermissionAdmin)
	clerk := s.Principal("", accountserver.PermissionUserWrite)
	guess := func(name, hash string, update bool) api.ImportResult {
		rows := []api.ImportRow{{User: api.PortableUser{Name: name, PasswordHash: hash}}}
		return h.Must(t, clerk, api.UserImport, api.UserImportRequest{Rows: rows, Update: update}).Results[0]
	}
	for _, update := range []bool{false, true} {
		h.Equal(t, "the answer to a right guess", guess("boss", right, update), guess("boss", wrong, update))
	}
	signIn(t, s, "boss", h.Password, http.StatusOK)
	h.Equal(t, "a user whose password the caller may set", guess("mira", wrong, false).Outcome, api.ImportDiffers)
}

func TestImportStaysWithinTheCallersRights(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	h.CreateTenant(t, admin, "acme")
	h.CreateUser(t, admin, api.NewUser{Name: "outsider"})
	h.CreateUser(t, admin, api.NewUser{Name: "boss", Tenant: "acme"})
	h.Grant(t, admin, api.AccessSubject{Username: "boss"}, "", accountserver.PermissionAdmin)
	var principalID string
	h.Check(t, s.OpenSQL().QueryRow("SELECT id FROM principals").Scan(&principalID))
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff"})
	var groupID string
	h.Check(t, s.OpenSQL().QueryRow("SELECT id FROM user_groups").Scan(&groupID))
	clerk, writer := s.Principal("acme", accountserver.PermissionUserWrite), s.Principal("", accountserver.PermissionUserWrite)
	for _, c := range []struct {
		caller *h.Caller
		user   api.PortableUser
		code   accountserver.Code
	}{
		{clerk, api.PortableUser{Name: "xena", Tenant: "rival"}, accountserver.CodeForbidden},
		{clerk, api.PortableUser{Name: "outsider", FirstName: "X"}, accountserver.CodeConflict},
		{clerk, api.PortableUser{Name: "boss", Email: "clerk@example.net"}, accountserver.CodeForbidden},
		{admin, api.PortableUser{Name: "xena", ID: groupID}, accountserver.CodeConflict},
		{admin, api.PortableUser{Name: "xena", ID: principalID}, accountserver.CodeConflict},
		{clerk, api.PortableUser{Name: "xena", ID: principalID}, accountserver.CodeConflict},
		{clerk, api.PortableUser{Name: "xena", ID: h.GetUser(t, admin, "outsider").ID}, accountserver.CodeConflict},
		{clerk, api.PortableUser{Name: "xena", Resources: []api.PortableResource{{Type: "email", Name: "x@example.org"}}}, accountserver.CodeForbidden},
		{clerk, api.PortableUser{Name: "xena", Identifiers: []api.Identifier{{Type: "a", Value: "b"}}}, accountserver.CodeForbidden},
		{clerk, api.PortableUser{Name: "xena", Credentials: []byte("{}")}, accountserver.CodeForbidden},
		{writer, api.PortableUser{Name: "xena", Tenant: "missing"}, accountserver.CodeForbidden},
		{admin, api.PortableUser{Name: "xena", Credentials: []byte("[")}, accountserver.CodeInvalid},
		{admin, api.PortableUser{Name: "xena", Tenant: "undone", Identifiers: []api.Identifier{{Type: "a b", Value: "c"}}}, accountserver.CodeInvalid},
	} {
		reply := h.Must(t, c.caller, api.UserImport, api.UserImportRequest{Update: true, Rows: []api.ImportRow{{User: c.user}}})
		if failure := reply.Results[0].Error; failure == nil || failure.Code != c.code || len(reply.CreatedTenants) > 0 {
			t.Errorf("%+v: got %+v, want %s", c.user, reply, c.code)
		}
	}
	h.Refused(t, admin, api.UserGet, api.UserRequest{Username: "xena"}, accountserver.CodeNotFound)
	h.Refused(t, admin, api.TenantGet, api.TenantRequest{Tenant: "undone"}, accountserver.CodeNotFound)
	h.Must(t, clerk, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: api.PortableUser{ID: "fresh", Name: "xena"}}}})
	h.Equal(t, "the default tenant", h.GetUser(t, admin, "xena").Tenant, "acme")

	reader := s.Principal("acme", accountserver.PermissionUserRead)
	h.Refused(t, reader, api.UserExport, api.UserExportRequest{Hashes: true}, accountserver.CodeForbidden)
	h.Refused(t, reader, api.UserExportData, api.UserExportDataRequest{Username: "boss", Hashes: true}, accountserver.CodeForbidden)
	page := h.Must(t, reader, api.UserExport, api.UserExportRequest{})
	h.Equal(t, "users", len(page.Users), 2)
	h.Equal(t, "boss's hash", page.Users[0].PasswordHash, "")
	h.Equal(t, "withheld", page.Withheld, []string{"consents", "identifiers"})
	h.Equal(t, "records", len(h.Must(t, reader, api.UserExportData, api.UserExportDataRequest{Username: "boss"}).Records), 0)

	h.Must(t, admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{
		{User: api.PortableUser{Name: "chief", Tenant: "acme", PasswordHash: apr1Hash}},
		{User: api.PortableUser{Name: "yara", Tenant: "acme", PasswordHash: apr1Hash, Resources: []api.PortableResource{{
			Type: "email", Name: "yara@example.org", ResourceChanges: api.ResourceChanges{Email: &api.MailboxChanges{Maildir: new("moved/yara")}},
		}}}},
	}})
	h.Grant(t, admin, api.AccessSubject{Username: "chief"}, "", accountserver.PermissionAdmin)
	keeper := s.Principal("acme", accountserver.PermissionUserRead, accountserver.PermissionHashRead, accountserver.PermissionUserWrite, accountserver.PermissionResourceWrite)
	chief := h.Must(t, keeper, api.UserExportData, api.UserExportDataRequest{Username: "chief", Hashes: true})
	h.Equal(t, "the hash of a user with rights beyond the tenant", chief.User.PasswordHash, "")
	page = h.Must(t, keeper, api.UserExport, api.UserExportRequest{Hashes: true})
	h.Equal(t, "the hashes of chief and yara", []string{page.Users[1].PasswordHash, page.Users[3].PasswordHash}, []string{"", apr1Hash})
	h.Equal(t, "withheld", page.Withheld, []string{"consents", "credentials", "identifiers"})

	yara := page.Users[3]
	yara.Resources[0].Email.Maildir, yara.Resources[0].Description = nil, "changed"
	reply := h.Must(t, keeper, api.UserImport, api.UserImportRequest{Update: true, Complete: true, Rows: []api.ImportRow{{User: yara}}})
	h.Equal(t, "the outcome", reply.Results[0].Outcome, api.ImportUpdated)
	yara = h.Must(t, admin, api.UserExportData, api.UserExportDataRequest{Username: "yara"}).User
	h.Equal(t, "the maildir that an administrator chose", *yara.Resources[0].Email.Maildir, "moved/yara")
}

func TestATenantIsAnnouncedBeforeItsUsers(t *testing.T) {
	admin := h.Start(t, h.Options{}).Admin()
	before := h.Must(t, admin, api.EventsList, api.EventsListRequest{})
	h.Must(t, admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{
		{User: api.PortableUser{Name: "ana"}}, {User: api.PortableUser{Name: "bob", Tenant: "fresh"}},
	}})
	var types []string
	for _, event := range h.Must(t, admin, api.EventsList, api.EventsListRequest{}).Events[len(before.Events):] {
		types = append(types, event.Type)
	}
	h.Equal(t, "events", types, []string{"user.create", "tenant.create", "user.create"})
}

// Each batch here would pass for one of new users if a name were overlooked.
func TestNewUsersTakeNothingThatIsTakenOrHeld(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		admin := h.Start(t, h.Options{Store: store}).Admin()
		mailbox := func(address string) []api.NewResource { return []api.NewResource{{Type: "email", Name: address}} }
		here := h.CreateUser(t, admin, api.NewUser{Name: "here", Email: "here@example.net", Resources: mailbox("here@example.org")})
		gone := h.CreateUser(t, admin, api.NewUser{Name: "gone", Resources: mailbox("gone@example.org")})
		h.Must(t, admin, api.UserDelete, api.UserRequest{Username: "gone"})
		for i, user := range []api.PortableUser{
			{Name: "xena", UID: gone.UID + 1}, // The row before it gets this one.
			{Name: "xena", UID: here.UID},
			{Name: "xena", UID: gone.UID},
			{Name: "gone"},
			{Name: "xena", Email: "here@example.net"},
			{Name: "xena", Resources: []api.PortableResource{{Type: "email", Name: "here@example.org"}}},
			{Name: "xena", Resources: []api.PortableResource{{Type: "email", Name: "gone@example.org"}}},
		} {
			fresh := fmt.Sprint("fresh", i)
			rows := []api.ImportRow{{User: api.PortableUser{Name: fresh}}, {User: user}}
			results := h.Must(t, admin, api.UserImport, api.UserImportRequest{Rows: rows}).Results
			if results[0].Outcome != api.ImportCreated || results[1].Error == nil || results[1].Error.Code != accountserver.CodeConflict {
				t.Errorf("%+v: got %+v", user, results)
			}
			h.Equal(t, "the UID of "+fresh, h.GetUser(t, admin, fresh).UID, gone.UID+1+int64(i))
			h.Equal(t, "entries about "+fresh, len(h.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Username: fresh}).Entries), 1)
		}
	})
}

func TestAnImportSaysThatExpiredUsersWillBeDeleted(t *testing.T) {
	s := h.Start(t, h.Options{})
	report := load(t, s, 0, "mira:"+apr1Hash+":19000:0:99999:7::19723:\ntomas:"+apr1Hash+":19000:0:99999:7:::")
	h.Contains(t, report, "are deleted after expiry.grace unless they are renewed: 1.")
	signIn(t, s, "mira", h.Password, http.StatusUnauthorized)
	signIn(t, s, "tomas", h.Password, http.StatusOK)
}
