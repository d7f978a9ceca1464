//go:build !short

package soak_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// mayGrow is what may read more rows as the tables grow: a task by its name, a call
// with any filter by its path, or a call with one filter as "PATH FIELD". docs/reference/limits.md
// must state the bound of each.
var mayGrow = []string{
	"audit/search since", "audit/search until", "dns/reconcile", "events/list shard", "events/list types", "expiry/preview",
	"pki/certificate/search expires_before", "pki/certificate/search status", "reconcile DNS",
	"resource/search shard", "resource/search status", "resource/search type", "tenant/delete",
	"user/count_password_schemes", "user/disable_unused", "user/search status",
	"user/search text", "user/search role", "user/search shard", "user/search has_2fa", "user/search with_total",
	"user/search last_login_since", "user/search last_login_until", "user/search expires_since", "user/search created_since",
	"bulk/preview", "bulk/start", "delete unverified users",
	"scim/list_users", "scim/list_groups",
	"directory/groups", "directory/users", "mail/list_mailboxes", "mail_domain/create",
}

// countedMariaDB counts every row that the storage engine reads, also those that a
// condition on an index would drop unseen.
var countedMariaDB = harness.Store{Name: "counted", Config: func(t testing.TB) string {
	server := servers.StartMariaDB(t, "--performance-schema=ON", "--optimizer-switch=index_condition_pushdown=off")
	return fmt.Sprintf("sql: {driver: mysql, dsn: %q}\ncache: {enabled: false}", server.NewDatabase(t))
}}

// TestRowsReadDoNotGrowWithTheTables finds the calls, their filters, the tasks and the
// tables by itself.
func TestRowsReadDoNotGrowWithTheTables(t *testing.T) {
	t.Parallel()
	s, known := furnish(t, countedMariaDB)
	db, work := s.OpenSQL(), everyCall(t, s, known)
	sampleJobs(t, s, db)
	maps.Copy(work, everyJob(t, s, db))
	// each ends with the tasks, since the daemon runs them all once more when it has them back.
	each := func(count func(name string, work func())) {
		for _, name := range slices.Sorted(maps.Keys(work)) {
			count(name, work[name])
		}
		s.WithTasks(func(tasks actions.Tasks) {
			for _, task := range slices.Concat(tasks.AtStart, tasks.Periodic) {
				count(task.Name, func() {
					if err := task.Run(t.Context()); err != nil {
						t.Errorf("the task %q: %v", task.Name, err)
					}
				})
			}
		})
	}
	size, small := 200*repeats, map[string]tableCounts{}

	fillEveryTable(t, db, 0, size)
	each(func(name string, work func()) { small[name] = rowsRead(t, db, work) })
	fillEveryTable(t, db, size, 10*size)
	each(func(name string, work func()) {
		if path, _, _ := strings.Cut(name, " "); slices.Contains(mayGrow, name) || slices.Contains(mayGrow, path) {
			return
		}
		// What the daemon does in the background counts too, so growth has to show three times.
		var grown []string
		for range 3 {
			if grown = rowsRead(t, db, work).grownFrom(small[name], 4*size); grown == nil {
				return
			}
		}
		t.Errorf("%s reads more at ten times the size: %s. Add an index, or see mayGrow", name, strings.Join(grown, ", "))
	})
}

func TestEveryCostThatGrowsIsDocumented(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(harness.Root(), "docs", "reference", "limits.md"))
	harness.Check(t, err)
	for _, name := range mayGrow {
		if path, _, _ := strings.Cut(name, " "); strings.Contains(path, "/") {
			name = path
		}
		harness.Contains(t, string(page), "`"+name+"`")
	}
}

// everyCall makes each call with a plausible request, and each read also with every one
// of its optional fields in turn.
func everyCall(t *testing.T, s *harness.Server, known texts) map[string]func() {
	endpoints, err := s.Daemon.Server().Pipeline.Endpoints()
	harness.Check(t, err)
	admin, subject, work := s.Admin(), s.User(fixture), map[string]func(){}
	for _, e := range endpoints {
		send := func(body string) func() {
			if _, paged := e.Request.FieldByName("Cursor"); paged {
				// For a page of 100, the planner would rather sort a table as small as these.
				body = strings.Replace(strings.TrimSuffix(body, "}")+`,"limit":5}`, "{,", "{", 1)
			}
			return func() {
				if strings.Contains(body, spender) {
					body = strings.ReplaceAll(body, spender, harness.CreateUser(t, admin, api.NewUser{Name: "spender-" + strings.ToLower(rand.Text())}).Name)
				}
				if e.Internal {
					_, err := e.ServeJSON(context.Background(), actions.Input{Caller: actions.System}, []byte(body))
					if err != nil && actions.Public(err).Code == accountserver.CodeInternal {
						t.Errorf("%s with %s: %v", e.Path, body, err)
					}
					return
				}
				caller := admin
				if slices.Contains(bySubject, e.Path) {
					caller = subject
				}
				// Made-up rows need not be as the OpenAPI document says, so only the status counts.
				if response := caller.Post(e.Path, body); response.Status == 0 || response.Status == http.StatusInternalServerError {
					t.Errorf("%s with %s: %v", e.Path, body, causeOf(s, response))
				}
			}
		}
		plausible, fields := known.fieldsOfCall(e.Descriptor)
		work[e.Path] = send(plausible)
		for _, m := range membersOf(e.Request) {
			if e.Write || m.required || slices.Contains([]string{"cursor", "limit", "wait_seconds"}, m.name) {
				continue
			}
			f := fields[slices.IndexFunc(fields, func(f field) bool { return f.path == "."+m.name })]
			work[e.Path+" "+m.name] = send(f.around(known.within(e.Descriptor).plausible(m.kind, m.name)))
		}
	}
	return work
}

// tableCounts is a number of rows for each table.
type tableCounts map[string]int

func rowsRead(t *testing.T, db *sql.DB, work func()) tableCounts {
	read := func() tableCounts {
		counts := tableCounts{}
		eachRow(t, db, "SELECT object_name, count_fetch FROM performance_schema.table_io_waits_summary_by_table WHERE object_schema = DATABASE()",
			func(row []string) { counts[row[0]], _ = strconv.Atoi(row[1]) })
		return counts
	}
	before := read()
	work()
	after := read()
	if after["counters"] == 0 {
		t.Fatal("the server counts no rows")
	}
	for table := range after {
		after[table] -= before[table]
	}
	return after
}

func (c tableCounts) grownFrom(earlier tableCounts, allowed int) (grown []string) {
	for table, rows := range c {
		if rows > earlier[table]+allowed {
			grown = append(grown, fmt.Sprintf("%d rows of %s, after %d", rows, table, earlier[table]))
		}
	}
	return grown
}

// All other writes wait while one user is stored, and to MySQL each statement is a round trip.
func TestAUserWithManyMailboxesTakesFewStatements(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Store: countedMariaDB})
	db := s.OpenSQL()
	statements := func() (count int) {
		eachRow(t, db, "SHOW GLOBAL STATUS LIKE 'Com_stmt_execute'", func(row []string) { count, _ = strconv.Atoi(row[1]) })
		return count
	}
	user := api.PortableUser{Name: "mira"}
	for i := range actions.MaxResources {
		user.Resources = append(user.Resources, api.PortableResource{Type: accountserver.ResourceEmail, Name: fmt.Sprintf("box%d@example.org", i)})
	}
	before := statements()
	reply := harness.Must(t, s.Admin(), api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: user}}})
	harness.Equal(t, "the outcome", reply.Results[0].Outcome, api.ImportCreated)
	if taken := statements() - before; taken == 0 || taken > actions.MaxResources/2 {
		t.Errorf("%d mailboxes took %d statements", actions.MaxResources, taken)
	}
}
