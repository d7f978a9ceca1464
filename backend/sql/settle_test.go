//go:build !short

package sql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/jmoiron/sqlx"

	"accountserver/backend"
	"accountserver/integrationtest/servers"
)

// commitFault stands in for one COMMIT, and may call commit to send it.
type commitFault func(commit func() error) error

type faultyConnector struct {
	driver.Connector
	faults chan commitFault
}

type faultyConn struct {
	mysqlConn
	faults chan commitFault
}

func (c faultyConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return faultyConn{conn.(mysqlConn), c.faults}, nil
}

func (c faultyConn) ExecContext(ctx context.Context, statement string, args []driver.NamedValue) (result driver.Result, err error) {
	send := func() (err error) {
		result, err = c.mysqlConn.ExecContext(ctx, statement, args)
		return err
	}
	if statement == "COMMIT" && len(c.faults) > 0 {
		return driver.ResultNoRows, (<-c.faults)(send)
	}
	err = send()
	return result, err
}

func TestMariaDBSettlesACommitWhoseAnswerIsLost(t *testing.T) {
	t.Parallel()
	options := MySQLOptions{DSN: servers.MariaDBDSN(t)}
	other := mysqlAt(t, options).must(t)
	hosts, err := openHosts(t.Context(), options)
	check(t, err)
	faults := make(chan commitFault, 2)
	writers := sqlx.NewDb(sql.OpenDB(faultyConnector{hosts, faults}), "mysql")
	store := opener(func() (*Store, error) { return newStore(mysqlDialect, mysqlPool(hosts), writers), nil }).must(t)

	arrived := func(commit func() error) error { return errors.Join(commit(), mysql.ErrInvalidConn) }
	lost := func(func() error) error { return mysql.ErrInvalidConn }
	conflict := func(func() error) error { return &mysql.MySQLError{Number: 1213} }
	// A second fault hits the commit that settles the first.
	for i, sequence := range [][]commitFault{{arrived}, {lost}, {conflict}, {lost, arrived}, {lost, lost}} {
		for _, fault := range sequence {
			faults <- fault
		}
		check(t, store.Update(t.Context(), increment))
		wantIncrements(t, other, i+1)
	}

	faults <- func(commit func() error) error {
		return errors.Join(commit(), other.Update(t.Context(), increment), mysql.ErrInvalidConn)
	}
	if err := store.Update(t.Context(), increment); !errors.Is(err, backend.ErrUnavailable) {
		t.Errorf("with another's commit in between: got %v, want it left open", err)
	}
	wantIncrements(t, other, 7)
}
