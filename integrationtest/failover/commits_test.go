//go:build !short

package failover_test

import (
	"database/sql"
	"slices"
	"testing"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// recordCommits has the database itself note who makes each commit and each audit
// entry, and who holds the lease then. So the check does not rest on the daemons' word.
// A commit's holder is the one before it, since a leader's last writes may share their
// commit with the giving up of the lease.
func recordCommits(t *testing.T, db *sql.DB) {
	execute(t, db,
		`CREATE TABLE commits (id BIGINT AUTO_INCREMENT PRIMARY KEY, old_stamp BIGINT, old_term BIGINT, term BIGINT,
			leader VARBINARY(255), writes BOOLEAN, who VARBINARY(255), port INT)`,
		`CREATE TRIGGER record_commit AFTER UPDATE ON counters FOR EACH ROW INSERT INTO commits VALUES
			(NULL, OLD.stamp, OLD.term, NEW.term, OLD.leader, NEW.revision <> OLD.revision, SUBSTRING_INDEX(USER(), '@', 1), @@port)`,
		`CREATE TABLE audited (id BIGINT PRIMARY KEY, leader VARBINARY(255), who VARBINARY(255))`,
		`CREATE TRIGGER record_audit AFTER INSERT ON audit FOR EACH ROW
			INSERT INTO audited SELECT NEW.id, leader, SUBSTRING_INDEX(USER(), '@', 1) FROM counters`,
	)
}

func lastWrittenTo(t *testing.T, galera servers.Galera, db *sql.DB) *servers.MariaDB {
	var port int
	harness.Eventually(t, func() error { return db.QueryRow("SELECT port FROM commits ORDER BY id DESC LIMIT 1").Scan(&port) })
	return galera[slices.IndexFunc(galera, func(m *servers.MariaDB) bool { return m.Port == port })]
}

func checkCommits(t *testing.T, s *site, db *sql.DB) {
	count := func(query string, args ...any) (n int) {
		harness.Eventually(t, func() error { return db.QueryRow(query, args...).Scan(&n) })
		return n
	}
	for what, query := range map[string]string{
		"commits that lowered the term":      "SELECT COUNT(*) FROM commits WHERE term < old_term",
		"commits that followed the same one": "SELECT COUNT(*) - COUNT(DISTINCT old_stamp) FROM commits",
		"terms with two writers":             "SELECT COUNT(*) FROM (SELECT term FROM commits WHERE writes GROUP BY term HAVING COUNT(DISTINCT who) > 1) AS shared",
	} {
		harness.Equal(t, what, count(query), 0)
	}
	for _, n := range s.nodes {
		harness.Equal(t, "writes of "+n.user+" without the lease", count("SELECT COUNT(*) FROM commits WHERE writes AND who = ? AND leader <> ?", n.user, n.url()), 0)
		harness.Equal(t, "audit entries of "+n.user+" without the lease", count("SELECT COUNT(*) FROM audited WHERE who = ? AND leader <> ?", n.user, n.url()), 0)
	}
	writes, terms, audited := count("SELECT COUNT(*) FROM commits WHERE writes"), count("SELECT COUNT(DISTINCT term) FROM commits"), count("SELECT COUNT(*) FROM audited")
	if t.Logf("%d commits that wrote, in %d terms", writes, terms); writes == 0 || audited == 0 || terms < 2 {
		t.Error("the triggers recorded too little to judge")
	}
}
