package harness

import (
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

// Row gives a SQL expression for each column, in which n is the row's number.
type Row map[string]string

// Fill adds the rows numbered from first up to end to a table, far faster than calls could.
func Fill(t testing.TB, db *sql.DB, table string, first, end int, row Row) {
	t.Helper()
	const digits = "(SELECT 0 AS d UNION SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4 UNION SELECT 5 UNION SELECT 6 UNION SELECT 7 UNION SELECT 8 UNION SELECT 9)"
	const atOnce = 10_000
	columns := slices.Sorted(maps.Keys(row))
	var values []string
	for _, column := range columns {
		values = append(values, row[column])
	}
	for ; first < end; first += atOnce {
		numbers := fmt.Sprintf("SELECT %d + a.d + 10 * b.d + 100 * c.d + 1000 * e.d AS n FROM %[2]s a, %[2]s b, %[2]s c, %[2]s e", first, digits)
		_, err := db.Exec(fmt.Sprintf("INSERT INTO `%s` (`%s`) SELECT %s FROM (%s) numbers WHERE n < %d ORDER BY n",
			table, strings.Join(columns, "`, `"), strings.Join(values, ", "), numbers, end))
		Check(t, err)
	}
}

// Count returns the number of rows that "FROM from" gives.
func Count(t testing.TB, db *sql.DB, from string) (count int) {
	t.Helper()
	Check(t, db.QueryRow("SELECT COUNT(*) FROM "+from).Scan(&count))
	return count
}

// AwaitCount waits until Count gives want.
func AwaitCount(t testing.TB, db *sql.DB, from string, want int) {
	t.Helper()
	// A long backlog may take as long as it likes, while it shrinks.
	for last := Count(t, db, from); last != want; {
		Eventually(t, func() error {
			now := Count(t, db, from)
			if now == last {
				return fmt.Errorf("%s stays at %d rows, not %d", from, now, want)
			}
			last = now
			return nil
		})
		if last-want > 10_000 {
			// Counting them is work too.
			time.Sleep(time.Second)
		}
	}
}

// ExpiredReply is a row of the table replies. The ids are scattered, as real ones are.
var ExpiredReply = Row{
	"id": "CONCAT(n * 7919 % 1000003, '-', n)", "request": "'request'", "body": "'" + strings.Repeat("x", 200) + "'",
	"revision": "''", "user_id": "''", "expires_at": "n + 1",
}

// AuditEntry is a row of the table audit, made just now, about a user.
func AuditEntry(username string) Row {
	return Row{
		"created_at": fmt.Sprint(time.Now().UnixMilli()), "actor": "'user:filler'", "credential": "''", "call_path": "'user/update'", "outcome": "'ok'",
		"user_id": "''", "username": "'" + username + "'", "tenant": "''", "object": "''", "comment": "''",
		"fields": `'["lang"]'`, "field_values": `'[["fi","sv"]]'`, "revision": "0", "request_id": "''",
	}
}

// WaitingWebhook is a row of the table jobs: a delivery behind the first of a webhook's lane.
func WaitingWebhook(name string) Row {
	return Row{
		"kind": "'webhook'", "lane": "'" + name + "'", "user_id": "''", "payload": `'{}'`, "secret": "''", "status": "'pending'", "behind": "1",
		"attempts": "0", "last_error": "''", "created_at": "1", "run_at": "1", "leased_by": "''", "leased_until": "0",
	}
}
