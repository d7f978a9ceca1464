package sql

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jmoiron/sqlx"
	"github.com/pressly/goose/v3"
)

// One INSERT of a copy takes no further row once it has this many, or this many bytes.
const (
	copyRows  = 200
	copyBytes = 1 << 20
)

// Copied is one table of a copy.
type Copied struct {
	Table string
	Rows  int64
}

// dataTables lists the tables from the database itself, so that none is
// forgotten. It leaves out those that every database fills for itself.
func dataTables(ctx context.Context, d *dialect, db sqlx.QueryerContext) (names []string, err error) {
	list := "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE'"
	if d.goose == goose.DialectSQLite3 {
		list = "SELECT name FROM sqlite_master WHERE type = 'table' AND substr(name, 1, 7) <> 'sqlite_'"
	}
	err = sqlx.SelectContext(ctx, db, &names, list)
	slices.Sort(names)
	return slices.DeleteFunc(names, func(name string) bool {
		return name == "counters" || name == migrationLockTable || name == goose.DefaultTablename
	}), err
}

func countRows(ctx context.Context, db sqlx.QueryerContext, table string) (count int64, err error) {
	err = sqlx.GetContext(ctx, db, &count, "SELECT COUNT(*) FROM "+quote(table))
	return count, err
}

// CopyToMySQL copies a SQLite database, as it was at one moment, into a MySQL
// database that holds no data. All rows arrive or none does. The copy keeps
// every counter, and has an epoch of its own.
func CopyToMySQL(ctx context.Context, path string, options MySQLOptions) ([]Copied, error) {
	source, err := readSQLite(path)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	connector, err := openHosts(ctx, options)
	if err != nil {
		return nil, err
	}
	defer connector.close()
	target := sqlx.NewDb(sql.OpenDB(connector), "mysql")
	defer target.Close()
	// A database that is refused must not even be migrated.
	if err = requireEmpty(ctx, target); err == nil {
		err = prepareMySQL(ctx, connector, options.log())
	}
	if err != nil {
		return nil, connector.describe(err)
	}
	if err := requireSameSchema(ctx, source, target); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	from, err := source.BeginTxx(ctx, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = from.Rollback() }()
	if err := copySequences(ctx, from, target); err != nil {
		return nil, err
	}
	to, err := target.BeginTxx(ctx, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = to.Rollback() }()
	copied, err := copyTables(ctx, from, to)
	if err != nil {
		return nil, err
	}
	return copied, to.Commit()
}

func requireEmpty(ctx context.Context, db sqlx.QueryerContext) error {
	tables, err := dataTables(ctx, mysqlDialect, db)
	for _, table := range tables {
		if count, err := countRows(ctx, db, table); err != nil {
			return err
		} else if count > 0 {
			return fmt.Errorf("it holds data, in the table %s: copy into an empty database, on which no daemon has started", table)
		}
	}
	return err
}

func requireSameSchema(ctx context.Context, source, target *sqlx.DB) error {
	has, err := schemaVersion(ctx, sqliteDialect, source)
	if err != nil {
		return err
	}
	wanted, err := schemaVersion(ctx, mysqlDialect, target)
	if err == nil && has != wanted {
		err = fmt.Errorf("its schema is %d, and this version's is %d: copy it with the version that last served it", has, wanted)
	}
	return err
}

// copySequences copies the auto-increment counters, so that the ids of deleted rows
// are not used again. It runs before the transaction that copies the rows, since
// ALTER TABLE would commit that transaction.
func copySequences(ctx context.Context, from *sqlx.Tx, target *sqlx.DB) error {
	var sequences []struct {
		Name string
		Seq  int64
	}
	err := from.SelectContext(ctx, &sequences, "SELECT name, seq FROM sqlite_sequence")
	for _, sequence := range sequences {
		if err == nil && sequence.Name != goose.DefaultTablename {
			_, err = target.ExecContext(ctx, fmt.Sprintf("ALTER TABLE %s AUTO_INCREMENT = %d", quote(sequence.Name), sequence.Seq+1))
		}
	}
	return err
}

func copyTables(ctx context.Context, from, to *sqlx.Tx) (copied []Copied, err error) {
	var now counters
	if err := from.QueryRowContext(ctx, sqliteDialect.lockCounters).Scan(now.targets()...); err != nil {
		return nil, err
	}
	// The target keeps its own epoch. This update also takes the write lock.
	if _, err := to.ExecContext(ctx, "UPDATE counters SET revision = ?, last_uid = ? WHERE id = 1", now.revision.Number, now.lastUID); err != nil {
		return nil, err
	}
	if err := requireEmpty(ctx, to); err != nil {
		return nil, fmt.Errorf("the target: %w", err)
	}
	tables, err := dataTables(ctx, sqliteDialect, from)
	for _, table := range tables {
		failure := copyTable(ctx, from, to, table)
		had, fromErr := countRows(ctx, from, table)
		has, toErr := countRows(ctx, to, table)
		if err := errors.Join(failure, fromErr, toErr); err != nil {
			return nil, fmt.Errorf("table %s: %w", table, err)
		}
		if had != has {
			return nil, fmt.Errorf("table %s: %d of %d rows arrived", table, has, had)
		}
		copied = append(copied, Copied{table, has})
	}
	return copied, err
}

func copyTable(ctx context.Context, from, to *sqlx.Tx, table string) error {
	rows, err := from.QueryxContext(ctx, "SELECT * FROM "+quote(table))
	if err != nil {
		return err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		return err
	}
	insert := "INSERT INTO " + quote(table) + " (`" + strings.Join(columns, "`, `") + "`) VALUES "
	tuple := "(" + placeholders(len(columns)) + "),"
	var values []any
	var size int
	flush := func() error {
		if len(values) == 0 {
			return nil
		}
		_, err := to.ExecContext(ctx, insert+strings.TrimSuffix(strings.Repeat(tuple, len(values)/len(columns)), ","), values...)
		if values, size = values[:0], 0; err != nil {
			return mysqlDialect.wrap(err)
		}
		return nil
	}
	for rows.Next() {
		row, err := rows.SliceScan()
		if err != nil {
			return err
		}
		for i, value := range row {
			switch value := value.(type) {
			case string:
				size += len(value)
			case []byte:
				// An empty BLOB may be read as nil, which would be written as NULL.
				size, row[i] = size+len(value), string(value)
			}
		}
		if values = append(values, row...); len(values) >= copyRows*len(columns) || size >= copyBytes {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	return flush()
}
