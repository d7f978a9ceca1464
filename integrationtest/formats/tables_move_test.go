//go:build !short

package formats_test

import (
	"fmt"
	"regexp"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/frontends"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// move takes the accounts to the other store, which is empty.
func (s *site) move(t *testing.T, from, to string) {
	enter := func(phase string) {
		s.reconfigure(t, fmt.Sprintf("migration: {from: %s, to: %s, phase: %s}", from, to, phase))
	}
	enter("write_both")
	h.Must(t, s.Admin(), api.MigrationBackfill, api.MigrationPageRequest{})
	s.awaitSecondWrites(t)
	h.Equal(t, "the differences", h.Must(t, s.Admin(), api.MigrationDiff, api.MigrationPageRequest{}).Differences, nil)
	enter("new_only")
}

// accountTables is those that the manual has an operator empty after a move to LDAP.
func accountTables(t *testing.T) (tables []string) {
	sentence := regexp.MustCompile(`the rows of the tables[^.]*`).FindString(readFile(t, h.Root(), "docs/reference/migration.md"))
	for _, name := range regexp.MustCompile("`(\\w+)`").FindAllStringSubmatch(sentence, -1) {
		tables = append(tables, name[1])
	}
	if len(tables) == 0 {
		t.Fatal("the page names no table")
	}
	return tables
}

// records counts what the export of each user has of each kind. A move changes the kinds left out.
func (s *site) records(t *testing.T) map[string]int {
	counts := map[string]int{}
	for _, user := range s.users(t) {
		for _, record := range h.Must(t, s.Admin(), api.UserExportData, api.UserExportDataRequest{Username: user.Name}).Records {
			if record.Kind != "audit_entry" && record.Kind != "repair" && record.Kind != "job" {
				counts[user.Name+" "+record.Kind]++
			}
		}
	}
	return counts
}

func TestEveryTableOutlastsAMoveToLDAPAndBack(t *testing.T) {
	t.Parallel()
	slapd := servers.StartSlapd(t)
	s := startBusySite(t)
	users, records := s.users(t), s.records(t)
	s.config += h.LDAPConfig(slapd.URI, servers.SlapdSuffix)

	s.move(t, "sql", "ldap")
	db, rows := s.OpenSQL(), map[string]int{}
	for _, table := range accountTables(t) {
		rows[table] = h.Count(t, db, table)
	}
	for table := range rows {
		_, err := db.Exec("DELETE FROM " + table)
		h.Check(t, err)
	}
	h.Equal(t, "the users in LDAP", s.users(t), users)
	h.Equal(t, "their records in SQL", s.records(t), records)
	s.verifies(t)
	s.person.Want(t, frontends.Ending{Name: "a move to LDAP"})

	s.move(t, "ldap", "sql")
	h.Equal(t, "the users in SQL", s.users(t), users)
	for table, count := range rows {
		h.Equal(t, "the rows of "+table, h.Count(t, db, table), count)
	}
	s.verifies(t)
	s.person.Want(t, frontends.Ending{Name: "a move back to SQL"})
}
