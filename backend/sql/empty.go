package sql

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// MinSQLiteSize is below the size of any SQLite file that has our tables. The first
// migrations are written to the file itself, and not to its log.
const MinSQLiteSize = 64 << 10

// MySQLLacksSetting reports whether the database answers, and has no such setting or no
// tables. It writes nothing.
func MySQLLacksSetting(ctx context.Context, options MySQLOptions, name string) bool {
	// Opening the database gives the warnings.
	options.Log = slog.New(slog.DiscardHandler)
	connector, err := openHosts(ctx, options)
	if err != nil {
		return false
	}
	defer connector.close()
	db := sql.OpenDB(connector)
	defer db.Close()
	ctx, cancel := context.WithTimeout(ctx, mysqlDialect.timeout)
	defer cancel()
	const noSuchTable = 1146
	err = db.QueryRowContext(ctx, "SELECT 1 FROM settings WHERE name = ?", name).Scan(new(int))
	return errors.Is(err, sql.ErrNoRows) || hasNumber(err, noSuchTable)
}

// IsDamaged reports whether OpenSQLite failed on a file that is cut short or overwritten.
func IsDamaged(err error) bool {
	cause, ok := errors.AsType[*sqlite.Error](err)
	return ok && (cause.Code()&0xff == codes.SQLITE_CORRUPT || cause.Code()&0xff == codes.SQLITE_NOTADB)
}
