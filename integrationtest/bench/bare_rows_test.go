package bench_test

import (
	"database/sql"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"accountserver"
	"accountserver/backend"
	"accountserver/integrationtest/harness"
)

// addressBuckets is how many values the column bucket of hosted_addresses takes.
const addressBuckets = 4096

// sampleName is the user whose rows or entries a floor copies. It is as long as the others.
const sampleName = "sample00000"

// bareUser is what differs from one of a floor's users to the next.
type bareUser struct {
	number              int
	name, id, mailboxID string
}

func newBareUser(number int) bareUser {
	return bareUser{number, userName(number), backend.NewID(), backend.NewID()}
}

func bareUserOf(user accountserver.User) bareUser {
	u := bareUser{name: user.Name, id: user.ID}
	for _, resource := range user.Resources {
		u.mailboxID = resource.ID
	}
	return u
}

func (u bareUser) isIn(text string) bool { return u.replace(text, bareUser{}) != text }

// replace turns a text about u into one about other.
func (u bareUser) replace(text string, other bareUser) string {
	if u.mailboxID != "" {
		text = strings.ReplaceAll(text, u.mailboxID, other.mailboxID)
	}
	return strings.ReplaceAll(strings.ReplaceAll(text, u.id, other.id), u.name, other.name)
}

// bareRow is an insert of one row, and the value of each of its placeholders.
type bareRow struct {
	insert string
	values []func(bareUser) any
}

// rowsOfSample returns an insert for each row that the daemon has stored about the
// user sampleName. So a floor follows the schema, and cannot leave out a table.
func rowsOfSample(b *testing.B, s *harness.Server) (found []bareRow) {
	db, sample := s.OpenSQL(), bareUserOf(harness.GetUser(b, s.Admin(), sampleName))
	for _, table := range tablesOf(b, db) {
		if table == "replies" {
			// An import stores one for a whole batch, not for each user.
			continue
		}
		rows, err := db.Query("SELECT * FROM `" + table + "`")
		harness.Check(b, err)
		columns, err := rows.ColumnTypes()
		harness.Check(b, err)
		for rows.Next() {
			values, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
			for i := range values {
				targets[i] = &values[i]
			}
			harness.Check(b, rows.Scan(targets...))
			if slices.ContainsFunc(values, func(value sql.NullString) bool { return sample.isIn(value.String) }) {
				found = append(found, rowLike(table, columns, values, sample))
			}
		}
		harness.Check(b, rows.Err())
	}
	return found
}

// rowLike binds only what differs between users. The rest is in the statement, which favours the floor.
func rowLike(table string, columns []*sql.ColumnType, values []sql.NullString, sample bareUser) (row bareRow) {
	var names, terms []string
	for i, column := range columns {
		name, text, term := column.Name(), values[i].String, "?"
		number, _ := strconv.Atoi(text)
		isNumber := strings.Contains(column.DatabaseTypeName(), "INT")
		switch {
		case !values[i].Valid, isNumber && name == "id":
			term = "NULL"
		case name == "uid", name == "revision":
			row.values = append(row.values, func(u bareUser) any { return number + u.number })
		case name == "bucket":
			row.values = append(row.values, func(bareUser) any { return rand.IntN(addressBuckets) })
		case sample.isIn(text):
			row.values = append(row.values, func(u bareUser) any { return sample.replace(text, u) })
		case isNumber:
			term = text
		default:
			term = "'" + strings.ReplaceAll(text, "'", "''") + "'"
		}
		names, terms = append(names, "`"+name+"`"), append(terms, term)
	}
	row.insert = fmt.Sprintf("INSERT INTO `%s` (%s) VALUES (%s)", table, strings.Join(names, ", "), strings.Join(terms, ", "))
	return row
}

func tablesOf(b *testing.B, db *sql.DB) (tables []string) {
	list := "SHOW TABLES"
	if isSQLite(db) {
		list = "SELECT name FROM sqlite_master WHERE type = 'table'"
	}
	rows, err := db.Query(list)
	harness.Check(b, err)
	for rows.Next() {
		var table string
		harness.Check(b, rows.Scan(&table))
		tables = append(tables, table)
	}
	harness.Check(b, rows.Err())
	return tables
}

// watchGrowth returns a function that says how many rows each table has gained for
// each new user. It rounds to tenths, which hides the daemon's housekeeping.
func watchGrowth(b *testing.B, db *sql.DB) func() map[string]float64 {
	before := map[string]int{}
	for _, table := range tablesOf(b, db) {
		before[table] = harness.Count(b, db, "`"+table+"`")
	}
	return func() map[string]float64 {
		users, growth := harness.Count(b, db, "users")-before["users"], map[string]float64{}
		for table, rows := range before {
			growth[table] = math.Round(10*float64(harness.Count(b, db, "`"+table+"`")-rows)/float64(users)) / 10
		}
		maps.DeleteFunc(growth, func(_ string, rows float64) bool { return rows == 0 })
		return growth
	}
}

// withSameRows runs a line, and fails it unless the daemon's tables and the floor's grew alike.
func withSameRows(b *testing.B, s *harness.Server, bare *bareSQL, line func()) {
	daemon, floor := watchGrowth(b, s.OpenSQL()), watchGrowth(b, bare.db)
	line()
	rows := daemon()
	harness.Equal(b, "the floor's rows for each user", floor(), rows)
	b.Log("rows for each user:", rows)
}
