package transfer_test

import (
	"net/http"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const secondMira = "9fe0c2d4-55b1-4a53-9d0e-0c6d7c1f0a11"

func TestEverySampleImportsAndItsUsersSignIn(t *testing.T) {
	for _, sample := range []struct {
		path, report string
		flags, users []string
		check        func(t *testing.T, s *h.Server)
	}{
		{path: "users.csv", report: "3 rows of csv: 3 created", users: []string{"mira", "tomas"}},
		{path: "users.htpasswd", report: "2 rows of htpasswd: 2 created", users: []string{"mira", "tomas"}},
		{path: "ldapsearch.ldif", report: "Not used: description.\n3 rows of ldif: 3 created", users: []string{"mira", "tomas"}},
		{path: "users-spreadsheet.csv", report: "read as Windows-1252", users: []string{"mira", "tomas"}, check: func(t *testing.T, s *h.Server) {
			tomas := h.GetUser(t, s.Admin(), "tomas")
			h.Equal(t, "name", tomas.FirstName, "Tomáš")
			h.Equal(t, "created", tomas.CreatedAt.Format(time.DateOnly), "2024-11-02")
		}},
		{path: "slapcat.ldif", report: "3 created", users: []string{"mira", "tomas"}, check: func(t *testing.T, s *h.Server) {
			mira := h.GetUser(t, s.Admin(), "mira")
			h.Equal(t, "id and names", mira.ID+" "+mira.DisplayName, "f9b578e8-9149-1041-80d3-f976d7b2678f Mira Voß")
			h.Equal(t, "uid", mira.UID, 2001)
			h.Equal(t, "resources", len(mira.Resources), 0)
		}},
		{path: "dovecot.passwd", report: "2 rows of passwd: 2 created", flags: []string{"--mailboxes"}, users: []string{"mira@example.com", "tomas@example.com"},
			check: func(t *testing.T, s *h.Server) {
				h.Equal(t, "quota", h.GetUser(t, s.Admin(), "mira@example.com").Resources[0].Email.QuotaLimit, 1<<30)
			}},
		{path: "stormpath", report: "2 created", users: []string{"mira"}, check: func(t *testing.T, s *h.Server) {
			signIn(t, s, "tomas", h.Password, http.StatusUnauthorized)
			h.Equal(t, "attributes", h.GetUser(t, s.Admin(), "mira").Attributes, map[string]string{"phone": "+1 555 0100", "newsletter": "true"})
		}},
		{path: "bridge", report: "New tenants: sleep, heart.\n3 rows of bridge: 3 created", users: []string{"mira@example.org", secondMira}, check: checkBridge},
	} {
		t.Run(sample.path, func(t *testing.T) {
			t.Parallel()
			s := h.Start(t, h.Options{Config: "available_domains: [example.com]"})
			args := append([]string{"import", "testdata/" + sample.path}, sample.flags...)
			rehearsal, _ := run(t, s, 0, append(args, "--dry-run")...)
			report, _ := run(t, s, 0, args...)
			h.Contains(t, report, sample.report)
			h.Equal(t, "the dry run's report", rehearsal, report)
			for _, name := range sample.users {
				signIn(t, s, name, h.Password, http.StatusOK)
			}
			if sample.check != nil {
				sample.check(t, s)
			}
			again, _ := run(t, s, 0, append(args, "--update")...)
			h.Contains(t, again, " 0 created, 0 updated", "0 differing, 0 failed")
		})
	}
}

func checkBridge(t *testing.T, s *h.Server) {
	name := "mira@example.org"
	mira := h.GetUser(t, s.Admin(), name)
	h.Equal(t, "roles", mira.Roles, []string{"admin", "researcher"})
	h.Equal(t, "phone", mira.Attributes["phone"], "+1 555 0100")
	h.Equal(t, "status", h.GetUser(t, s.Admin(), "olaf@example.org").Status, accountserver.UserUnverified)
	h.Refused(t, s.User(name), api.UserSearch, api.UserSearchRequest{}, accountserver.CodeForbidden)
	consents := h.Must(t, s.Admin(), api.ConsentList, api.ConsentListRequest{Username: name}).Consents
	h.Equal(t, "consents", len(consents), 2)
	h.Equal(t, "withdrawal", consents[0].WithdrawnAt.UnixMilli(), 1520000000000)
	found := h.Must(t, s.Admin(), api.IdentifierFind, api.IdentifierFindRequest{Tenant: "heart", Identifier: api.Identifier{Type: "healthCode", Value: "hc-0002"}})
	h.Equal(t, "the holder of a health code", found.Username, secondMira)
}
