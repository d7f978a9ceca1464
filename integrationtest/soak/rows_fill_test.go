//go:build !short

package soak_test

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
)

// unfilled are the tables that do not grow with use.
var unfilled = []string{"counters", "goose_db_version", "job_samples", "ldap_journal", "migration_lock"}

// filler overrides, by "TABLE.COLUMN", what fillEveryTable would put in a column.
var filler = map[string]string{
	"events.revision": "(SELECT revision FROM counters) + 100 + n",
	// Counts that lay ahead of the last change would be read again each second.
	"throttle_counts.sequence": "-1 - n",
	"jobs.dated_at":            "0", "jobs.status": "'pending'", "jobs.kind": "'webhook'", "jobs.lane": "'filler'", "jobs.behind": "1",
}

// fillEveryTable adds rows that belong to nobody whom the requests name. An indexed text
// differs from row to row, and is the same in every table, so rows find those that they
// refer to. An indexed number is a time far ahead. The other columns are as in a row that
// the table has, if it has one.
func fillEveryTable(t *testing.T, db *sql.DB, first, end int) {
	rows := map[string]harness.Row{}
	farAhead := time.Now().AddDate(2, 0, 0).UnixMilli()
	eachRow(t, db, `SELECT table_name, column_name, data_type, extra, (SELECT COUNT(*) FROM information_schema.statistics s
		WHERE s.table_schema = DATABASE() AND s.table_name = c.table_name AND s.column_name = c.column_name),
		COALESCE(character_maximum_length, 0)
		FROM information_schema.columns c WHERE table_schema = DATABASE()`, func(c []string) {
		table, column, kind, indexed := c[0], c[1], c[2], c[4] != "0"
		if slices.Contains(unfilled, table) || strings.Contains(c[3], "auto_increment") {
			return
		}
		if rows[table] == nil {
			rows[table] = harness.Row{}
		}
		value, isNumber := filler[table+"."+column], strings.HasSuffix(kind, "int")
		switch {
		case value != "":
		case indexed && kind == "bigint":
			value = fmt.Sprint(farAhead, " + n")
		case indexed && isNumber:
			value = "0"
		case indexed:
			value = "RIGHT(CONCAT('zz', n), " + c[5] + ")"
		case isNumber:
			value = existing(t, db, table, column, "0")
		default:
			// This is a text, and also JSON of any type.
			value = existing(t, db, table, column, "'null'")
		}
		rows[table][column] = value
	})
	for table, row := range rows {
		harness.Fill(t, db, table, first, end, row)
		eachRow(t, db, "ANALYZE TABLE `"+table+"`", func([]string) {})
	}
	// The events must lie behind the head of the feed.
	_, err := db.Exec("UPDATE counters SET revision = revision + ?", 2*end)
	harness.Check(t, err)
}

// existing returns a value that the column has, as SQL.
func existing(t *testing.T, db *sql.DB, table, column, otherwise string) string {
	eachRow(t, db, fmt.Sprintf("SELECT QUOTE(`%s`) FROM `%s` LIMIT 1", column, table), func(row []string) { otherwise = row[0] })
	return otherwise
}

func eachRow(t *testing.T, db *sql.DB, query string, each func([]string)) {
	rows, err := db.Query(query)
	harness.Check(t, err)
	defer rows.Close()
	columns, err := rows.Columns()
	harness.Check(t, err)
	for rows.Next() {
		texts, targets := make([]string, len(columns)), make([]any, len(columns))
		for i := range texts {
			targets[i] = &texts[i]
		}
		harness.Check(t, rows.Scan(targets...))
		each(texts)
	}
	harness.Check(t, rows.Err())
}
