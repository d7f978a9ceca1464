// Package dbserver makes users' databases and accounts on a MySQL or MariaDB server.
// It sends only statements that both accept.
package dbserver

import (
	"context"
	"crypto/tls"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"accountserver/actions/databases"
)

const (
	dialTimeout = 5 * time.Second
	// answerTimeout is long, since dropping a large database takes a while.
	answerTimeout = 2 * time.Minute
	// lockSeconds bounds the wait for a user's open transaction.
	lockSeconds = "5"
)

// The servers' numbers of errors.
const (
	errNoSuchConnection = 1094
	errPasswordPolicy   = 1819
)

// passingErrors say that the server is overloaded, stopping, read-only, busy with a
// lock or out of its cluster, or that it does not let us in.
var passingErrors = []uint16{1040, 1045, 1047, 1053, 1129, 1130, 1203, 1205, 1213, 1290, 1317, 1836, 1927}

// Server implements databases.Server.
type Server struct {
	db *sql.DB
	// Address is the server's network address or socket.
	Address string
}

// New does not connect. security, if set, is required of the server whatever the DSN says.
func New(dsn string, security *tls.Config) (*Server, error) {
	settings, err := mysql.ParseDSN(dsn)
	if err != nil {
		// The driver's error may quote a part of the password.
		return nil, errors.New("the DSN of a database server cannot be read")
	}
	// Statements about accounts take no parameters, so the driver must do the quoting.
	settings.InterpolateParams, settings.MultiStatements = true, false
	settings.Timeout, settings.ReadTimeout, settings.WriteTimeout = dialTimeout, answerTimeout, answerTimeout
	settings.Logger = &mysql.NopLogger{}
	if settings.Params == nil {
		settings.Params = map[string]string{}
	}
	settings.Params["lock_wait_timeout"] = lockSeconds
	if security != nil {
		settings.TLS, settings.AllowFallbackToPlaintext = security, false
	}
	connector, err := mysql.NewConnector(settings)
	if err != nil {
		return nil, err
	}
	db := sql.OpenDB(connector)
	// One is for the job, and one for a comparison.
	db.SetMaxOpenConns(2)
	db.SetConnMaxIdleTime(time.Minute)
	return &Server{db: db, Address: settings.Net + " " + settings.Addr}, nil
}

// Close ends the connections.
func (s *Server) Close() { s.db.Close() }

// Ping takes every failure for an outage, also a refused login.
func (s *Server) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 2*dialTimeout)
	defer cancel()
	if err := s.db.PingContext(ctx); err != nil {
		return fmt.Errorf("%w: %w", databases.ErrUnreachable, err)
	}
	return nil
}

// HasDatabase reports whether the database exists.
func (s *Server) HasDatabase(ctx context.Context, name string) (bool, error) {
	found, err := s.column(ctx, "list the databases", "SELECT schema_name FROM information_schema.schemata WHERE schema_name = ?", name)
	return len(found) > 0, err
}

// CreateDatabase makes one with the server's default character set.
func (s *Server) CreateDatabase(ctx context.Context, name string) error {
	return s.exec(ctx, "create the database", "CREATE DATABASE "+quote(name))
}

// DropDatabase succeeds if there is none.
func (s *Server) DropDatabase(ctx context.Context, name string) error {
	return s.exec(ctx, "drop the database", "DROP DATABASE IF EXISTS "+quote(name))
}

func quote(identifier string) string { return "`" + strings.ReplaceAll(identifier, "`", "``") + "`" }

func (s *Server) exec(ctx context.Context, step, statement string, args ...any) error {
	_, err := s.db.ExecContext(ctx, statement, args...)
	return classify(step, err, true)
}

// execSecret is exec for a statement with a password, which the server's message may quote.
func (s *Server) execSecret(ctx context.Context, step, statement string, args ...any) error {
	_, err := s.db.ExecContext(ctx, statement, args...)
	return classify(step, err, false)
}

// column runs a query whose rows have one value.
func (s *Server) column(ctx context.Context, step, query string, args ...any) (values []string, err error) {
	rows, err := s.db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, classify(step, err, true)
	}
	defer rows.Close()
	for rows.Next() {
		var value string
		if err := rows.Scan(&value); err != nil {
			return nil, classify(step, err, true)
		}
		values = append(values, value)
	}
	return values, classify(step, rows.Err(), true)
}

// classify keeps the server's own words from the summary, since they can name our account and address.
func classify(step string, err error, withDetail bool) error {
	if err == nil {
		return nil
	}
	answer, answered := errors.AsType[*mysql.MySQLError](err)
	if !answered || slices.Contains(passingErrors, answer.Number) && withDetail {
		return fmt.Errorf("%w: %w", databases.ErrUnreachable, err)
	}
	if slices.Contains(passingErrors, answer.Number) {
		return fmt.Errorf("%w: error %d", databases.ErrUnreachable, answer.Number)
	}
	refusal := &databases.RefusedError{Summary: fmt.Sprintf("the database server refused to %s (error %d)", step, answer.Number)}
	if answer.Number == errPasswordPolicy {
		refusal.Summary = "the password does not meet the database server's own rules: set another"
	}
	if withDetail {
		refusal.Detail = answer.Message
	}
	return refusal
}
