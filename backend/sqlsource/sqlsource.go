// Package sqlsource asks the operator's own databases about a user, and never writes to them.
package sqlsource

import (
	"context"
	"crypto/tls"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
	_ "modernc.org/sqlite" // It registers the driver sqlite.

	"accountserver/actions/userparts"
)

const (
	// connections bounds the load on a source. The wait for one counts against the time limit.
	connections = 4
	maxBytes    = 1 << 20
)

// Options is what a Source is made from.
type Options struct {
	// DSN is a file name for SQLite.
	DSN string
	// TLS, if set, is required of a MySQL server.
	TLS       *tls.Config
	Statement Statement
	MaxRows   int
}

// Source implements userparts.Query.
type Source struct {
	db      *sql.DB
	options Options
}

// New does not connect.
func New(options Options) (*Source, error) {
	db, err := open(options)
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	// A file that its program has replaced is opened again by then.
	db.SetConnMaxLifetime(time.Minute)
	return &Source{db, options}, nil
}

func open(options Options) (*sql.DB, error) {
	if options.Statement.driver == "sqlite" {
		file := url.URL{Scheme: "file", Path: options.DSN, RawQuery: "mode=ro&_pragma=query_only(ON)&_pragma=busy_timeout(250)"}
		return sql.Open("sqlite", file.String())
	}
	settings, err := mysql.ParseDSN(options.DSN)
	if err != nil {
		// The driver's error may quote a part of the password.
		return nil, errors.New("the DSN cannot be read")
	}
	settings.InterpolateParams, settings.MultiStatements, settings.Logger = false, false, &mysql.NopLogger{}
	if options.TLS != nil {
		settings.TLS, settings.AllowFallbackToPlaintext = options.TLS, false
	}
	connector, err := mysql.NewConnector(settings)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(connector), nil
}

// Close ends the connections.
func (s *Source) Close() { s.db.Close() }

// Rows runs the query on a connection that cannot write.
func (s *Source) Rows(ctx context.Context, about userparts.Subject) (found []map[string]string, truncated bool, err error) {
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return nil, false, err
	}
	defer conn.Close()
	if err := s.restrict(ctx, conn); err != nil {
		return nil, false, err
	}
	text, values := s.options.Statement.bind(about)
	if s.options.Statement.driver == "sqlite" {
		// The driver can interrupt a query only until its first row, so all are made by then.
		text = fmt.Sprintf("WITH accountserver_rows AS MATERIALIZED (SELECT * FROM (%s\n) LIMIT %d) SELECT * FROM accountserver_rows", text, s.options.MaxRows+1)
	}
	rows, err := conn.QueryContext(ctx, text, values...)
	if err != nil {
		return nil, false, err
	}
	defer rows.Close()
	return s.read(rows)
}

// restrict has a MySQL server refuse writes, send no more rows than are needed, and end
// the query itself. It would otherwise go on with one whose caller has given up.
func (s *Source) restrict(ctx context.Context, conn *sql.Conn) error {
	if s.options.Statement.driver != "mysql" {
		return nil
	}
	limit := time.Minute
	if deadline, ok := ctx.Deadline(); ok {
		limit = max(time.Until(deadline), 0) + time.Second
	}
	// Each of the two servers skips the other's comment.
	_, err := conn.ExecContext(ctx, fmt.Sprintf("SET SESSION sql_select_limit = %d"+
		" /*M! , tx_read_only = 1, max_statement_time = %.3f */ /*!80000 , transaction_read_only = 1, max_execution_time = %d */",
		s.options.MaxRows+1, limit.Seconds(), limit.Milliseconds()))
	return err
}

func (s *Source) read(rows *sql.Rows) (found []map[string]string, truncated bool, err error) {
	columns, err := rows.Columns()
	if err != nil {
		return nil, false, err
	}
	values, targets, seen := make([]sql.NullString, len(columns)), make([]any, len(columns)), map[string]bool{}
	for i, column := range columns {
		if seen[column] {
			return nil, false, fmt.Errorf("two columns are named %s: rename one with AS", column)
		}
		seen[column], targets[i] = true, &values[i]
	}
	for size := 0; rows.Next(); {
		if err := rows.Scan(targets...); err != nil {
			return nil, false, err
		}
		row := map[string]string{}
		for i, value := range values {
			if value.Valid {
				row[columns[i]] = strings.ToValidUTF8(value.String, "\uFFFD")
				size += len(columns[i]) + len(value.String)
			}
		}
		if len(found) == s.options.MaxRows || size > maxBytes {
			return found, true, nil
		}
		found = append(found, row)
	}
	return found, false, rows.Err()
}
