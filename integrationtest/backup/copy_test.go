//go:build !short

package backup_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// rows is every stored row but those that each database makes for itself.
func rows(s *h.Server) []string {
	lines := slices.DeleteFunc(strings.Split(s.Dump(), "\n"), func(line string) bool {
		table, _, _ := strings.Cut(line, ": ")
		return slices.Contains([]string{"counters", "goose_db_version", "migration_lock", "sqlite_sequence"}, table)
	})
	slices.Sort(lines)
	return lines
}

func TestCopyToMariaDB(t *testing.T) {
	t.Parallel()
	s, target := h.Start(t, h.Options{}), h.Prepare(t, h.Options{Store: h.MariaDB})
	enrol(t, s, "mira")
	admin := s.Admin()
	// The table resources then takes more than one statement.
	for i := range 70 {
		h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: newUser(fmt.Sprint("user", i))})
	}
	last, before := h.GetUser(t, admin, "user69"), epoch(t, s)
	copying := []string{"copy-database", "--to", target.ConfigFile}
	h.Contains(t, fails(t, s, copying...), "stop it")
	h.Contains(t, fails(t, s, "copy-database", "--to", s.ConfigFile), "from SQLite to MySQL")
	h.Contains(t, fails(t, target, "backup", "unused.db"), "mariadb-dump")
	s.Stop()

	db := s.OpenSQL()
	execute(t, db, "DELETE FROM sqlite_sequence WHERE name = 'jobs'", "INSERT INTO sqlite_sequence VALUES ('jobs', 500)",
		"CREATE TABLE zzz (n INTEGER)", "INSERT INTO zzz VALUES (1)")
	h.Contains(t, fails(t, s, copying...), "table zzz")
	h.Lacks(t, target.Dump(), "users: ", "audit: ")
	execute(t, db, "DROP TABLE zzz")

	h.Contains(t, runs(t, s, copying...), "71  users", "213  resources")
	h.Equal(t, "the rows", rows(target), rows(s))
	h.Contains(t, fails(t, s, copying...), "it holds data")
	var name, definition string
	h.Check(t, target.OpenSQL().QueryRow("SHOW CREATE TABLE jobs").Scan(&name, &definition))
	h.Contains(t, definition, "AUTO_INCREMENT=501")

	target.WriteFile("data/secret.key", read(t, s.DataDir, "secret.key"))
	target.WriteFile("data/admin.key", s.AdminKey())
	target.Restart()
	h.Must(t, target.Admin(), api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: h.Password})
	h.Equal(t, "the next UID", h.CreateUser(t, target.Admin(), newUser("next")).UID, last.UID+1)
	h.Equal(t, "the epoch is new", epoch(t, target) != before, true)
	h.Contains(t, runs(t, target, "verify"), "no faults in 72 users")
}
