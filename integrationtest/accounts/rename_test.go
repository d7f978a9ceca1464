package accounts_test

import (
	"fmt"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func renaming(from, to string) api.UserRenameRequest {
	return api.UserRenameRequest{Username: from, NewName: to}
}

func lastEvent(t *testing.T, c *h.Caller, eventType string) api.Event {
	t.Helper()
	events := h.Must(t, c, api.EventsList, api.EventsListRequest{Types: []string{eventType}}).Events
	return events[len(events)-1]
}

func TestARenamedUserKeepsWhatItHad(t *testing.T) {
	scenario(t, "cache: {enabled: true}", func(t *testing.T, s *h.Server, admin *h.Caller) {
		before := h.CreateUser(t, admin, api.NewUser{Name: "oldname", Attributes: map[string]string{"room": "7"}, Resources: []api.NewResource{mailbox("box@example.org")}})
		create(t, admin, "tomas")
		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff"})
		h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: "oldname"})
		h.Grant(t, admin, api.AccessSubject{Username: "oldname"}, "", accountserver.PermissionUserRead)
		key := s.Bearer(h.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "script", Username: "oldname"}).Key)
		signIn := func(name string) (api.LoginReply, error) {
			return h.Try(admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: name}, Password: h.Password, DeviceInfo: &api.DeviceInfo{ID: "laptop"}})
		}
		_, err := signIn("oldname")
		h.Check(t, err)
		ticket, owner := s.User("oldname"), func() string {
			return h.Must(t, admin, api.MailGetMailbox, api.AddrRequest{Addr: "box@example.org"}).Mailbox.Owner
		}
		h.Equal(t, "read before, and so cached", []string{h.GetUser(t, key, "oldname").Name, h.GetUser(t, ticket, "oldname").Name, owner()}, []string{"oldname", "oldname", "oldname"})

		h.Refused(t, admin, api.UserRename, renaming("oldname", "Tomas"), conflict)
		h.Refused(t, admin, api.UserRename, renaming("oldname", "a/b"), invalid, "new_name")
		h.Must(t, admin.With(api.Options{DryRun: true}), api.UserRename, renaming("oldname", "other"))
		after := h.Must(t, admin, api.UserRename, renaming("oldname", "Voss")).User
		want := before
		want.Name, want.Home, want.Version, want.UpdatedAt = "voss", "/home/oldname", after.Version, after.UpdatedAt
		h.Equal(t, "the user", after, want)
		h.Equal(t, "by its key", h.GetUser(t, key, "voss"), want)
		h.Equal(t, "the mailbox's owner", owner(), "voss")
		h.Refused(t, admin, api.UserGet, named("oldname"), notFound)
		h.Refused(t, ticket, api.UserGet, named("voss"), forbidden)
		_, err = signIn("oldname")
		h.IsError(t, err, accountserver.CodeLoginFailed)
		login, err := signIn("voss")
		h.Check(t, err)
		h.Equal(t, "a new device", login.NewDevice, false)
		h.Equal(t, "logins", len(h.Must(t, admin, api.GetUserLogs, api.GetUserLogsRequest{Username: "voss"}).Results), 2)
		h.Equal(t, "by attribute", userNames(h.Must(t, admin, api.UserSearch, api.UserSearchRequest{Attributes: before.Attributes}).Users), []string{"voss"})
		entries := h.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Username: "voss"}).Entries
		h.Equal(t, "the first entry", entries[len(entries)-1].Call, "user/create")
		event := lastEvent(t, admin, "user.rename")
		h.Equal(t, "the event", []string{event.UserID, event.Username, event.OldName}, []string{before.ID, "voss", "oldname"})

		// No other table, of whichever topic, may still go by the old name.
		for row := range strings.Lines(s.Dump()) {
			if table, _, _ := strings.Cut(row, ":"); !strings.Contains(" users former_names events audit ", " "+table+" ") {
				h.Lacks(t, row, "oldname")
			}
		}
	})
}

func TestAnOldNameIsHeld(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		release := func(name string) api.UserReleaseNameRequest { return api.UserReleaseNameRequest{Username: name} }
		create(t, admin, "first")
		create(t, admin, "tomas")
		h.Must(t, admin, api.UserRename, renaming("first", "second"))
		s.Advance(400 * day)
		h.Refused(t, admin, api.UserCreate, newUser("first"), conflict)
		h.Refused(t, admin, api.UserRename, renaming("tomas", "first"), conflict)
		h.Must(t, admin, api.UserRename, renaming("second", "first"))
		h.Refused(t, admin, api.UserReleaseName, release("first"), notFound)
		h.Must(t, admin, api.UserRename, renaming("first", "third"))
		h.Equal(t, "released", h.Must(t, admin, api.UserReleaseName, release("second")).Released, 1)
		create(t, admin, "second")

		h.Must(t, admin, api.UserDelete, named("third"))
		h.Lacks(t, s.Dump(), "former_names:")
		h.Refused(t, admin, api.UserCreate, newUser("first"), conflict)
		s.Advance(91 * day)
		create(t, admin, "first")
	})
}

func TestWhoMayRename(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin, helpdesk := s.Admin(), s.Principal("acme", accountserver.PermissionUserWrite)
	for _, name := range []string{"mira", "boss", "clerk"} {
		h.CreateUser(t, admin, api.NewUser{Name: name, Tenant: "acme"})
	}
	h.Grant(t, admin, api.AccessSubject{Username: "boss"}, "acme", accountserver.PermissionAdmin)
	h.Grant(t, admin, api.AccessSubject{Username: "clerk"}, "acme", accountserver.PermissionUserWrite)
	// Whoever can sign in elsewhere under the new name would get the user's rights by a ticket.
	h.Refused(t, helpdesk, api.UserRename, renaming("boss", "mine"), forbidden)
	h.Refused(t, s.User("clerk"), api.UserRename, renaming("clerk", "postgres"), forbidden, "new_name")

	h.Must(t, admin, api.AddLog, api.AddLogRequest{Log: &api.LogEntry{Username: "outsider", Type: api.LogTypeLogin}})
	h.Must(t, helpdesk, api.UserRename, renaming("mira", "outsider"))
	h.Equal(t, "a stranger's history", len(h.Must(t, s.User("outsider"), api.GetUserLogs, api.GetUserLogsRequest{Username: "outsider"}).Results), 0)

	name := "outsider"
	for i := range 19 {
		name = h.Must(t, helpdesk, api.UserRename, renaming(name, fmt.Sprint("name", i))).User.Name
	}
	h.Refused(t, helpdesk, api.UserRename, renaming(name, "onemore"), conflict)
	h.Must(t, helpdesk, api.UserRename, renaming(name, "mira"))
}

func TestALongHistoryFollowsARename(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		create(t, admin, "mira")
		var rows []string
		for i := range 2500 {
			rows = append(rows, fmt.Sprintf("('mira', %d, '%d', 'login', '', '', '', 'null')", s.Now().UnixMilli(), i))
		}
		db := s.OpenSQL()
		_, err := db.Exec("INSERT INTO login_entries VALUES " + strings.Join(rows, ","))
		h.Check(t, err)
		h.Must(t, admin, api.UserRename, renaming("mira", "voss"))
		h.Eventually(t, func() error {
			var moved int
			if err := db.QueryRow("SELECT COUNT(*) FROM login_entries WHERE username = 'voss'").Scan(&moved); err != nil || moved == len(rows) {
				return err
			}
			return fmt.Errorf("%d entries have moved", moved)
		})
	})
}
