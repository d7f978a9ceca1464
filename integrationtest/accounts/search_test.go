package accounts_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

type search = api.UserSearchRequest

// finds wants these users in this order, with their total, in one page and in pages of two.
func finds(t *testing.T, c *h.Caller, request search, want string) {
	t.Helper()
	for _, request.Limit = range []int{0, 2} {
		var got []string
		for request.Cursor, request.WithTotal = "", request.Limit == 2; ; {
			page := h.Must(t, c, api.UserSearch, request)
			if got = append(got, userNames(page.Users)...); request.WithTotal {
				h.Equal(t, "the total", *page.Total, int64(len(strings.Fields(want))))
			}
			if request.Cursor = page.NextCursor; request.Cursor == "" {
				break
			}
		}
		h.Equal(t, fmt.Sprintf("%+v", request), strings.Join(got, " "), want)
	}
}

func TestFindingPeople(t *testing.T) {
	scenario(t, "shards: {available: {user: [one, two]}}", func(t *testing.T, s *h.Server, admin *h.Caller) {
		h.CreateTenant(t, admin, "acme")
		start, ids := s.Now(), map[string]string{}
		for _, user := range []api.NewUser{
			{Name: "rdupont", FirstName: "René", LastName: "Dupont", DisplayName: "Zed", Email: "rene@example.net", Roles: []string{"tutor"}, Shard: "one", ExpiresAt: start.Add(90 * day)},
			{Name: "aberg", FirstName: "Åsa", LastName: "berg", DisplayName: "Åsa 100%", Email: "zeta@bücher.example", Roles: []string{"tutors"}, Shard: "two", Tenant: "acme"},
			{Name: "sorens", FirstName: "Søren", LastName: "Ångström", Shard: "one", ExpiresAt: start.Add(30 * day), Resources: []api.NewResource{mailbox("s@example.org", "physics@example.org")}},
			{Name: "mberger", FirstName: "Mira", LastName: "Berger", DisplayName: "mira", Email: "mira@example.net", Shard: "two", Tenant: "acme", Attributes: map[string]string{"year": "2"}},
		} {
			ids[user.Name] = h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: user}).User.ID
			s.Advance(day)
		}
		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff"})
		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "everyone", AllUsers: true})
		for name, hours := range map[string][]time.Duration{"sorens": {1}, "mberger": {5}, "aberg": {0, 48}} {
			h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: name})
			for i, after := range hours {
				login := api.LastLogin{Username: name, Service: fmt.Sprint("service", i), Timestamp: start.Add(after * time.Hour)}
				h.Must(t, admin, api.SetLastLogin, api.SetLastLoginRequest{LastLogin: &login})
			}
		}
		enrol(t, s, "rdupont")

		for want, requests := range map[string][]search{
			"rdupont": {{Text: "RENE"}, {Text: "dupont rene\u0301"}, {Role: "tutor"}, {Has2FA: new(true)}, {CreatedUntil: start.Add(time.Hour)}, {ExpiresSince: start.Add(60 * day)}},
			"sorens":  {{Text: "soren angstr"}, {Text: "PHYSICS@"}, {ExpiresUntil: start.Add(60 * day)}, {Group: "staff", Shard: "one"}},
			"aberg":   {{Text: "bucher.ex"}, {Text: "%"}, {Email: "*@bücher.example"}, {LastLoginSince: start.Add(day)}, {Group: "staff", IDs: []string{ids["aberg"], ids["rdupont"]}}},
			"mberger": {{Group: "staff", Attributes: map[string]string{"year": "2"}}, {Text: "berg", Pattern: "m*"}},
			"":        {{Text: "_"}, {Text: "rene berg"}, {IDs: []string{}}, {IDs: []string{"unknown"}}, {Group: "unknown"}, {Shard: "three"}, {Email: "*@nowhere.example"}},

			"aberg mberger":          {{Text: "berg"}, {Tenant: "acme"}, {Shard: "two"}, {IDs: []string{ids["mberger"], ids["aberg"]}}},
			"mberger rdupont":        {{Email: "*@Example.net"}, {Email: "*r*@*.net"}},
			"aberg mberger sorens":   {{Group: "Staff"}, {Has2FA: new(false)}, {CreatedSince: start.Add(time.Hour)}},
			"mberger rdupont sorens": {{LastLoginUntil: start.Add(day)}},
		} {
			for _, request := range requests {
				finds(t, admin, request, want)
			}
		}
		for order, want := range map[api.UserOrder]string{
			"name": "aberg mberger rdupont sorens", "email": "sorens mberger rdupont aberg", "display_name": "sorens aberg mberger rdupont",
			"last_name": "sorens aberg mberger rdupont", "created_at": "rdupont aberg sorens mberger", "expires_at": "sorens rdupont aberg mberger",
			"last_login": "rdupont sorens mberger aberg",
		} {
			finds(t, admin, search{Sort: order, Group: "everyone"}, want)
			reversed := strings.Fields(want)
			slices.Reverse(reversed)
			finds(t, admin, search{Sort: order, Descending: true}, strings.Join(reversed, " "))
		}
		finds(t, admin, search{Group: "staff", Descending: true}, "sorens mberger aberg")

		h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "rdupont", LastName: new("Lefèvre")})
		h.Must(t, admin, api.UserRename, renaming("rdupont", "rlef"))
		finds(t, admin, search{Text: "lefevre"}, "rlef")
		finds(t, admin, search{Text: "dupont"}, "")

		h.Equal(t, "the group's size", *h.Must(t, admin, api.GroupGet, api.GroupRequest{Group: "staff"}).Group.MemberCount, 3)
		groups := h.Must(t, admin, api.GroupList, api.GroupListRequest{}).Groups
		h.Equal(t, "the sizes", each(groups, func(g api.Group) *int64 { return g.MemberCount }), []*int64{nil, new(int64(3))})

		// A filter tells no more than the caller could read.
		reader := s.Principal("acme", accountserver.PermissionUserRead)
		finds(t, reader, search{Text: "e", Sort: "created_at"}, "aberg mberger")
		finds(t, reader, search{IDs: []string{ids["sorens"]}}, "")
		h.Refused(t, reader, api.UserSearch, search{Group: "staff", LastLoginUntil: start, Sort: "last_login"}, forbidden, "group", "last_login_until", "sort")
		finds(t, s.Principal("acme", accountserver.PermissionAdmin), search{Group: "staff"}, "")

		h.Refused(t, admin, api.UserSearch, search{Text: " ", Role: " ", IDs: make([]string, 1001), CreatedSince: start, CreatedUntil: start.Add(-day)}, invalid, "text", "role", "ids", "created_until")
		byName := h.Must(t, admin, api.UserSearch, search{Page: api.Page{Limit: 1}}).NextCursor
		h.Refused(t, admin, api.UserSearch, search{Sort: "email", Page: api.Page{Cursor: byName}}, invalid, "cursor")
	})
}

func enrol(t *testing.T, s *h.Server, name string) {
	h.Must(t, s.Admin(), api.UserSetPassword, api.UserSetPasswordRequest{Username: name, Password: h.Password})
	secret := h.Must(t, s.User(name), api.UserEnableOTP, api.Proof{Username: name, CurPassword: h.Password}).TOTPSecret
	code, err := totp.GenerateCode(secret, s.Now())
	h.Check(t, err)
	h.Must(t, s.User(name), api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: name, OTP: code})
}

func TestManyMatchesOnEveryStore(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		var rows []api.ImportRow
		for i := range 300 {
			rows = append(rows, api.ImportRow{User: api.PortableUser{Name: fmt.Sprintf("user%03d", i), LastName: fmt.Sprintf("Émile%03d", 299-i), Groups: []string{"class"}}})
		}
		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "class"})
		h.Must(t, admin, api.UserImport, api.UserImportRequest{Rows: rows})
		check := func() {
			t.Helper()
			for _, group := range []string{"", "class"} {
				page := h.Must(t, s.Admin(), api.UserSearch, search{Text: "emile", Group: group, Sort: "last_name", WithTotal: true, Page: api.Page{Limit: 290}})
				h.Equal(t, "the page", fmt.Sprint(*page.Total, len(page.Users), page.Users[0].Name, " ", page.Users[289].Name), "300 290user299 user010")
			}
		}
		check()

		// This is how an earlier release leaves its users. They are found at once, and then indexed.
		db := s.OpenSQL()
		for _, statement := range []string{"DELETE FROM settings WHERE name = 'users_indexed'", "UPDATE users SET search_text = '', sort_last_name = ''"} {
			_, err := db.Exec(statement)
			h.Check(t, err)
		}
		check()
		s.Restart()
		h.Eventually(t, func() error {
			var left int
			if err := db.QueryRow("SELECT COUNT(*) FROM users WHERE search_text = ''").Scan(&left); err != nil || left == 0 {
				return err
			}
			return fmt.Errorf("%d users are not indexed", left)
		})
		check()
	})
}

func TestFindingResourcesAndAuditEntries(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		h.CreateTenant(t, admin, "acme")
		h.Must(t, admin, api.MailDomainCreate, api.MailDomainSetRequest{Name: "other.example"})
		h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira", Tenant: "acme", Resources: []api.NewResource{mailbox("mira@example.org")}}})
		box := create(t, admin, "tomas", mailbox("tomas@other.example", "t@example.org", "tb@example.org"), resource("web", "blog")).Resources[0]
		found := func(c *h.Caller, request api.ResourceSearchRequest, warnings int, want ...string) {
			t.Helper()
			reply := h.Must(t, c, api.ResourceSearch, request)
			h.Equal(t, fmt.Sprintf("%+v", request), each(reply.Resources, func(r api.OwnedResource) string { return r.Name }), want)
			h.Equal(t, "warnings", len(reply.Warnings), warnings)
		}
		found(admin, api.ResourceSearchRequest{Tenant: "acme"}, 0, "mira@example.org")
		found(admin, api.ResourceSearchRequest{Addr: "*@Example.org"}, 0, "mira@example.org", box.Name)
		found(admin, api.ResourceSearchRequest{Alias: "*@example.org"}, 0, box.Name)
		found(admin, api.ResourceSearchRequest{Alias: "TB@example.org"}, 0, box.Name)
		found(admin, api.ResourceSearchRequest{Alias: "mira@example.org"}, 0)
		found(admin, api.ResourceSearchRequest{Pattern: "*@example.org"}, 1, "mira@example.org")
		found(s.Principal("acme", accountserver.PermissionResourceRead), api.ResourceSearchRequest{Pattern: "*@example.org"}, 0, "mira@example.org")

		h.Must(t, admin, api.ResourceSetStatus, setStatus(box.ID, "inactive"))
		h.Refused(t, s.User("mira"), api.ResourceDelete, byID(box.ID), forbidden)
		calls := func(request api.AuditSearchRequest) []string {
			return each(h.Must(t, admin, api.AuditSearch, request).Entries, func(e api.AuditEntry) string { return e.Call })
		}
		h.Equal(t, "by object", calls(api.AuditSearchRequest{Object: "resource:" + box.ID}), []string{"resource/delete", "resource/set_status"})
		h.Equal(t, "by outcome", calls(api.AuditSearchRequest{Outcome: "forbidden"}), []string{"resource/delete"})
		h.Equal(t, "by both", calls(api.AuditSearchRequest{Object: "resource:" + box.ID, Outcome: "ok"}), []string{"resource/set_status"})
	})
}
