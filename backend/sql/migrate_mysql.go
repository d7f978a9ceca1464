package sql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"regexp"

	"github.com/go-sql-driver/mysql"
	"github.com/jmoiron/sqlx"
)

func openForMigration(connector driver.Connector) *sqlx.DB {
	return sqlx.NewDb(sql.OpenDB(migrationConnector{connector}), "mysql")
}

// migrationConnector makes connections on which adding or dropping a column or
// an index succeeds if that is done already. MySQL cannot roll back a change of
// schema, so a migration that was cut short runs again from its start, and only
// MariaDB has IF NOT EXISTS for these statements.
type migrationConnector struct{ driver.Connector }

// mysqlConn is what migrations need of the driver's connection.
type mysqlConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.SessionResetter
	driver.Validator
}

type migrationConn struct{ mysqlConn }

func (c migrationConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return migrationConn{conn.(mysqlConn)}, nil
}

var (
	changesSchema = regexp.MustCompile(`(?i)^\s*(ALTER\s+TABLE|CREATE\s+(UNIQUE\s+)?INDEX|DROP\s+INDEX)\s`)
	secondChange  = regexp.MustCompile(`(?i),\s*(ADD|DROP|MODIFY|CHANGE|RENAME|ALTER)\s|\sADD\s+(COLUMN\s*)?\(`)
)

func (c migrationConn) ExecContext(ctx context.Context, statement string, args []driver.NamedValue) (driver.Result, error) {
	result, err := c.mysqlConn.ExecContext(ctx, statement, args)
	switch {
	case !isDoneAlready(err) || !changesSchema.MatchString(statement):
		return result, err
	case secondChange.MatchString(statement):
		// The error tells of one change, and the others may be missing.
		return nil, fmt.Errorf("%w (a statement can be repeated only if it makes one change)", err)
	}
	return driver.ResultNoRows, nil
}

func isDoneAlready(err error) bool {
	const columnExists, indexExists, nothingToDrop = 1060, 1061, 1091
	cause, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && (cause.Number == columnExists || cause.Number == indexExists || cause.Number == nothingToDrop)
}
