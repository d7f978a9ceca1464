//go:build !short

package sql

import (
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/go-sql-driver/mysql"
	"github.com/jmoiron/sqlx"

	"accountserver/integrationtest/servers"
)

// migrationDB is an empty database, reached as migrations reach it.
func migrationDB(t *testing.T) *sqlx.DB {
	settings, err := mysqlSettings(MySQLOptions{DSN: servers.MariaDBDSN(t)})
	check(t, err)
	connector, err := mysql.NewConnector(settings)
	check(t, err)
	db := openForMigration(connector)
	t.Cleanup(func() { db.Close() })
	return db
}

// laterMigration is two migrations, with a gap between their numbers.
func laterMigration(statements ...string) fs.FS {
	file := func(statements ...string) *fstest.MapFile {
		return &fstest.MapFile{Data: []byte("-- +goose NO TRANSACTION\n-- +goose Up\n\n-- A comment.\n" + strings.Join(statements, ";\n\n-- Another.\n") + ";\n")}
	}
	return fstest.MapFS{
		"001_pets.sql":  file("CREATE TABLE pets (id INT PRIMARY KEY, age INT, KEY pets_by_age (age))", "INSERT INTO pets VALUES (1, 3), (2, 3)"),
		"020_later.sql": file(statements...),
	}
}

func TestMariaDBFinishesAMigrationThatWasCutShort(t *testing.T) {
	t.Parallel()
	statements := []string{
		"ALTER TABLE pets ADD COLUMN name VARBINARY(64) NOT NULL DEFAULT 'rex'",
		"CREATE INDEX pets_by_name ON pets (name, id)",
		"alter table pets\n    add column chip BIGINT",
		"CREATE UNIQUE INDEX pets_by_chip ON pets (chip)",
		"DROP INDEX pets_by_age ON pets",
		"ALTER TABLE pets DROP COLUMN age",
	}
	db := migrationDB(t)
	// Each start gets one statement further, and repeats all that came before.
	for done := range len(statements) + 1 {
		err := applyMigrations(t.Context(), mysqlDialect, db, laterMigration(append(statements[:done:done], "DO cut_short")...))
		if err == nil || !strings.Contains(err.Error(), "cut_short") {
			t.Fatalf("after %d statements: %v", done, err)
		}
	}
	check(t, applyMigrations(t.Context(), mysqlDialect, db, laterMigration(statements...)))
	for query, want := range map[string][]string{
		"SELECT name FROM pets WHERE chip IS NULL":                                                                              {"rex", "rex"},
		"SELECT MAX(version_id) FROM goose_db_version":                                                                          {"20"},
		"SELECT column_name FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = 'pets'":            {"chip", "id", "name"},
		"SELECT DISTINCT index_name FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = 'pets'": {"PRIMARY", "pets_by_chip", "pets_by_name"},
	} {
		var got []string
		check(t, db.SelectContext(t.Context(), &got, query))
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", query, got, want)
		}
	}
}

func TestMariaDBMigrationFailsOnWhatIsNotDone(t *testing.T) {
	t.Parallel()
	db := migrationDB(t)
	for statement, want := range map[string]string{
		"ALTER TABLE pets ADD COLUMN age INT, ADD COLUMN legs INT": "one change",
		"ALTER TABLE pets ADD COLUMN (age INT, legs INT)":          "one change",
		"ALTER TABLE cats ADD COLUMN age INT":                      "Error 1146",
		"CREATE TABLE cats (age INT, age INT)":                     "Error 1060",
		"CREATE INDEX pets_by_legs ON pets (legs)":                 "Error 1072",
		"CREATE UNIQUE INDEX one_of_each_age ON pets (age)":        "Error 1062",
	} {
		if err := applyMigrations(t.Context(), mysqlDialect, db, laterMigration(statement)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", statement, err, want)
		}
	}
}
