//go:build !short

package sql

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"accountserver/backend"
	"accountserver/integrationtest/servers"
)

func mysqlAt(t *testing.T, options MySQLOptions) opener {
	return func() (*Store, error) { return OpenMySQL(t.Context(), options) }
}

func newMariaDB(t *testing.T) opener { return mysqlAt(t, MySQLOptions{DSN: servers.MariaDBDSN(t)}) }

func TestMariaDB(t *testing.T) {
	t.Parallel()
	testDialect(t, newMariaDB)
}

func TestMariaDBLeavesNewerSchemaUntouched(t *testing.T) {
	open := newMariaDB(t)
	store := open.must(t)
	execute(t, store, newerSchema)
	state := func() []map[string]string {
		rows, err := textRows(t.Context(), store.readers, "CHECKSUM TABLE goose_db_version, counters")
		check(t, err)
		return rows
	}
	before := state()
	wantRefusal(t, open, "newer version")
	if after := state(); !reflect.DeepEqual(before, after) {
		t.Errorf("%v became %v", before, after)
	}
}

// A node may die after a migration's statements, and before it records them.
func TestMariaDBMigrationsCanRunAgain(t *testing.T) {
	open := newMariaDB(t)
	store := open.must(t)
	check(t, store.Update(t.Context(), increment))
	execute(t, store, "DELETE FROM goose_db_version WHERE version_id > 0")
	wantIncrements(t, open.must(t), 1)
}

func TestDialectsHaveTheSameColumns(t *testing.T) {
	columns := func(open opener, statement string) map[string]bool {
		rows, err := textRows(t.Context(), open.must(t).readers, statement)
		check(t, err)
		found := map[string]bool{}
		for _, row := range rows {
			found[row["t"]+"."+row["c"]] = true
		}
		return found
	}
	sqlite := columns(newSQLite(t), `SELECT m.name AS t, p.name AS c FROM sqlite_master m, pragma_table_info(m.name) p
		WHERE m.type = 'table' AND m.name NOT LIKE 'sqlite%'`)
	// SQLite's migrations lock a file instead of that table.
	mysql := columns(newMariaDB(t), `SELECT table_name AS t, column_name AS c FROM information_schema.columns
		WHERE table_schema = DATABASE() AND table_name <> 'migration_lock'`)
	for column := range sqlite {
		if !mysql[column] {
			t.Errorf("MySQL lacks %s", column)
		}
	}
	for column := range mysql {
		if !sqlite[column] {
			t.Errorf("SQLite lacks %s", column)
		}
	}
}

func TestMariaDBTakesMoreRowsThanFitAPacket(t *testing.T) {
	t.Parallel()
	store := newMariaDB(t).must(t)
	var packet int
	check(t, queryRow(t.Context(), store.readers, "SELECT @@max_allowed_packet", nil, &packet))
	entry := backend.AuditEntry{Values: backend.JSON[[][2]string]{V: [][2]string{{strings.Repeat("x", packet/60)}}}}
	check(t, store.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		return tx.Audit().InsertAll(ctx, slices.Repeat([]backend.AuditEntry{entry}, 64))
	}))
	if count, err := store.Read().Audit().Count(t.Context(), backend.AuditFilter{}); count != 64 {
		t.Errorf("%d entries are stored: %v", count, err)
	}
}

// MariaDB's ANALYZE runs the statement, so r_rows is how many rows a step really
// read. MySQL's table of steps has no such column, and is judged by the others.
func TestMariaDBPlans(t *testing.T) {
	t.Parallel()
	store := newMariaDB(t).must(t)
	populate(t, store)
	_, err := textRows(t.Context(), store.readers, "ANALYZE TABLE users, user_attributes, resources, mail_addresses, audit")
	check(t, err)
	eachPlan(t, store, servers.ByVendor("ANALYZE ", "EXPLAIN FORMAT=TRADITIONAL "), func(t *testing.T, read plannedRead, plan []map[string]string) {
		for _, step := range plan {
			rows, _ := strconv.ParseFloat(step["r_rows"], 64)
			scans := step["type"] == "ALL" && !strings.HasPrefix(step["table"], "<derived")
			sorts := strings.Contains(step["Extra"], "filesort") && !read.sortsMatches
			if scans || sorts || rows > 2*pageSize {
				t.Errorf("costly step on %s", step["table"])
			}
		}
	})
}

func TestMariaDBScansAreKilledAndHoldUpNoLookUp(t *testing.T) {
	store := newMariaDB(t).must(t)
	running := func() int {
		rows, err := textRows(t.Context(), store.readers, "SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND info LIKE '/* scan %'")
		check(t, err)
		return len(rows)
	}
	testScans(t, store, func() bool { return running() == mysqlScans })
	eventuallyHolds(t, func() error {
		if n := running(); n > 0 {
			return fmt.Errorf("the server still works on %d scans", n)
		}
		return nil
	})
}
