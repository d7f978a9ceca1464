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
)

// busySite is the oldest fixture, upgraded, with a user of every feature that has come since.
type busySite struct {
	*site
	fronts *frontends.Site
	person *frontends.Person
}

// startBusySite fails on a table that it leaves empty, so that a new one goes
// through every test of tables_test.go.
func startBusySite(t *testing.T) *busySite {
	s := &busySite{site: fixtures(t)[0].install(t)}
	// A deletion revokes certificates, so the CA is a server of this test's that is down.
	for _, update := range []string{
		"acme_accounts SET directory_url = ?1, url = ?1", "acme_profiles SET directory_url = ?1, acme_dns_url = ?1", "acme_certificates SET order_url = ?1",
	} {
		_, err := s.OpenSQL().Exec("UPDATE "+update, "https://"+s.down)
		h.Check(t, err)
	}
	filled := s.tables()
	s.fronts = frontends.New(t, s.Server)
	s.reconfigure(t, s.fronts.Config+databasesAt(s.down)+fmt.Sprintf(`
self_service: {delete: true}
acme: {directory_url: "https://%[1]s", email: ops@example.org, resolvers: [%[1]q], zone_orders_per_week: 50}
`, s.down))
	s.fronts.Furnish(t)
	s.person = s.fronts.Enrol(t, "zelda")
	h.Check(t, frontends.Rename.Do(s.person))
	s.person.TakeNewName()
	s.useNewerFeatures(t, s.person.Name)
	h.Must(t, s.Admin(), api.CertOrder, api.CertOrderRequest{Username: s.person.Name})

	now := s.tables()
	var all string
	h.Check(t, s.OpenSQL().QueryRow("SELECT group_concat(name, ' ') FROM sqlite_master WHERE type = 'table'").Scan(&all))
	empty := slices.DeleteFunc(strings.Fields(all), func(table string) bool { return filled[table] != "" || now[table] != "" })
	h.Equal(t, "the tables that startBusySite does not fill", empty, nil)
	return s
}

func databasesAt(addr string) string {
	return fmt.Sprintf("databases: {web1: {dsn: 'test:test@tcp(%s)/'}}\n", addr)
}

// resourcePassword is that of every resource that has one.
const resourcePassword = "violet harbour 26"

// useNewerFeatures fills tables that the oldest fixture lacks. The user has a mailbox,
// and the project "visited" exists.
func (s *site) useNewerFeatures(t *testing.T, name string) {
	admin := s.Admin()
	shop := h.Must(t, admin, api.ResourceCreate, api.ResourceCreateRequest{Username: name, Resources: []api.NewResource{
		{Type: accountserver.ResourceWeb, Name: "shop", Resources: []api.NewResource{{Type: accountserver.ResourceDatabase, Name: "shop"}}},
	}}).Resources[1]
	h.Must(t, admin, api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: shop.ID, Password: resourcePassword})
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
	h.CreateUser(t, admin, api.NewUser{Name: "idle"})
	change := api.BulkPreviewRequest{Action: api.BulkDisable, Search: api.UserSearchRequest{Pattern: "idle"}}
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
