package formats_test

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/frontends"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// unfilled is the tables that a busy site leaves empty. A new table must be
// filled in startBusySite, which puts it through every test of tables_test.go.
var unfilled = []string{
	// Their rows need a CA or a database server that answers.
	"acme_turns", "hosted_databases",
}

// busySite is the oldest fixture, upgraded, with a user of every feature that has come since.
type busySite struct {
	*site
	fronts *frontends.Site
	person *frontends.Person
}

func startBusySite(t *testing.T) *busySite {
	s := &busySite{site: fixtures(t)[0].install(t)}
	// A deletion revokes certificates, so the CA is a server of this test's that is down.
	ca := servers.NewProxy(t, "")
	ca.Cut()
	for _, update := range []string{
		"acme_accounts SET directory_url = ?1, url = ?1", "acme_profiles SET directory_url = ?1, acme_dns_url = ?1", "acme_certificates SET order_url = ?1",
	} {
		_, err := s.OpenSQL().Exec("UPDATE "+update, "https://"+ca.Addr)
		h.Check(t, err)
	}
	filled := s.tables()
	s.fronts = frontends.New(t, s.Server)
	s.Configure(s.config + s.fronts.Config + "self_service: {delete: true}")
	s.Restart()
	s.fronts.Furnish(t)
	s.person = s.fronts.Enrol(t, "zelda")
	h.Check(t, frontends.Rename.Do(s.person))
	s.person.TakeNewName()
	s.useNewerFeatures(t)

	now := s.tables()
	var all string
	h.Check(t, s.OpenSQL().QueryRow("SELECT group_concat(name, ' ') FROM sqlite_master WHERE type = 'table'").Scan(&all))
	empty := slices.DeleteFunc(strings.Fields(all), func(table string) bool { return filled[table] != "" || now[table] != "" })
	h.Equal(t, "the tables that startBusySite does not fill", slices.Sorted(slices.Values(empty)), unfilled)
	return s
}

func (s *busySite) useNewerFeatures(t *testing.T) {
	admin, name := s.Admin(), s.person.Name
	h.Must(t, admin, api.ProjectCreate, api.ProjectCreateRequest{Slug: "guests"})
	h.Must(t, admin, api.RepoCreate, api.RepoCreateRequest{Project: "guests", Name: "book"})
	h.Must(t, admin, api.RepoShareWith, api.RepoShareRequest{RepoRequest: api.RepoRequest{Project: "guests", Name: "book"}, WithProject: "visited"})
	h.Must(t, admin, api.ProjectSetRole, api.ProjectSetRoleRequest{Project: "guests", AccessSubject: api.AccessSubject{Username: name}, Role: "viewer"})
	h.Must(t, admin, api.MailDomainCreate, api.MailDomainSetRequest{Name: "hosted.example"})
	h.Must(t, admin, api.ForwardCreate, api.ForwardSetRequest{Addr: "desk@hosted.example", Targets: []string{"someone@example.net"}})
	mailbox := h.GetUser(t, admin, name).Resources[0].ID
	h.Must(t, admin, api.ResourceUpdate, api.ResourceUpdateRequest{ResourceID: mailbox, ResourceChanges: api.ResourceChanges{
		Email: &api.MailboxChanges{SendAs: []string{"desk@hosted.example"}, ForwardTo: []string{"zelda@example.net"}},
	}})
	identity := h.Must(t, admin, api.IdentityLink, api.IdentityLinkRequest{Username: "noor", Provider: "office", Subject: "staff-8"}).Identity
	h.Must(t, admin, api.IdentityUnlink, api.IdentityUnlinkRequest{Username: "noor", IdentityID: identity.ID})
	h.Must(t, admin, api.UserRequestDeletion, api.Proof{Username: name, CurPassword: h.Password})
	h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "ivo", Password: "a wrong guess"}, accountserver.CodeLoginFailed)
	h.Eventually(t, func() error {
		if s.tables()["throttle_counts"] == "" {
			return errors.New("the failure is not stored yet")
		}
		return nil
	})

	// These keep a record of their caller.
	own := s.User(name)
	h.Grant(t, admin, api.AccessSubject{Username: name}, "", accountserver.PermissionUserRead, accountserver.PermissionUserWrite, accountserver.PermissionAccessWrite)
	h.Must(t, own, api.ManagedUpdate, api.ManagedUpdateRequest{Set: []api.ManagedObject{{File: "site", Object: "group visitors"}}})
	change := api.BulkPreviewRequest{Action: api.BulkDisable, Search: api.UserSearchRequest{Pattern: "una"}}
	id := h.Must(t, own, api.BulkStart, api.BulkStartRequest{BulkPreviewRequest: change, Count: 1}).Bulk.ID
	h.Eventually(t, func() error {
		if bulk := h.Must(t, admin, api.BulkGet, api.BulkRequest{BulkID: id}).Bulk; bulk.Status == api.BulkRunning {
			return fmt.Errorf("it is at %+v", bulk)
		}
		return nil
	})
}

func (s *site) tables() map[string]string { return tablesOf(s.Server) }

// tablesOf gives the rows of each table that has any, as sorted lines.
func tablesOf(s *h.Server) map[string]string {
	tables, table := map[string]string{}, ""
	for line := range strings.Lines(s.Dump()) {
		// A value may have line breaks of its own.
		if match := tableName.FindStringSubmatch(line); match != nil {
			table = match[1]
		}
		tables[table] += line
	}
	for table, rows := range tables {
		tables[table] = strings.Join(slices.Sorted(strings.Lines(rows)), "")
	}
	return tables
}

var tableName = regexp.MustCompile(`^([a-z_]+): `)

// data leaves out the tables that each database fills for itself.
func data(s *h.Server) map[string]string {
	tables := tablesOf(s)
	for _, table := range []string{"counters", "goose_db_version", "migration_lock", "sqlite_sequence"} {
		delete(tables, table)
	}
	return tables
}
