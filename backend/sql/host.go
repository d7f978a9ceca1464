package sql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/go-sql-driver/mysql"
)

// host is one MySQL server. It implements driver.Connector.
type host struct {
	driver.Connector
	addr string
	// probes is nil where there is no other host to choose.
	probes *sql.DB

	mutex sync.Mutex
	// inUse ends when the connections that were made under it are to be closed.
	inUse context.Context
	leave context.CancelFunc
}

func newHost(settings *mysql.Config) (h *host, err error) {
	h = &host{addr: settings.Addr}
	h.inUse, h.leave = context.WithCancel(context.Background())
	if settings.Net == "tcp" {
		settings.DialFunc = h.dial
	}
	h.Connector, err = mysql.NewConnector(settings)
	return h, err
}

// Connect makes a connection whose reads are causal on Galera: they see every write
// that any node committed before they began, or else they fail.
func (h *host) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := h.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	const unknownVariable = 1193
	const causal = "SET SESSION wsrep_sync_wait = @@wsrep_sync_wait | 1, wsrep_dirty_reads = 0"
	if _, err := conn.(mysqlConn).ExecContext(ctx, causal, nil); err != nil && !hasNumber(err, unknownVariable) {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

func hasNumber(err error, number uint16) bool {
	cause, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && cause.Number == number
}

// probe reads a table, because a Galera node that has lost its cluster still
// answers a ping or SELECT 1.
func (h *host) probe(ctx context.Context, timeout time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	const noTable = 1146
	var readOnly string
	switch err := h.probes.QueryRowContext(ctx, "SELECT @@read_only FROM counters").Scan(&readOnly); {
	case hasNumber(err, noTable), errors.Is(err, sql.ErrNoRows):
		// The database has yet to be migrated.
		return nil
	case err == nil && readOnly != "0" && readOnly != "OFF":
		return errors.New("it is read-only")
	default:
		return err
	}
}

func (h *host) closeConnections() {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.leave()
	h.inUse, h.leave = context.WithCancel(context.Background())
}

func (h *host) dial(ctx context.Context, network, addr string) (net.Conn, error) {
	h.mutex.Lock()
	inUse := h.inUse
	h.mutex.Unlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(inUse, cancel)()
	conn, err := new(net.Dialer).DialContext(ctx, network, addr)
	if err != nil {
		return nil, err
	}
	return hostConn{conn.(*net.TCPConn), context.AfterFunc(inUse, func() { conn.Close() })}, nil
}

// hostConn keeps the methods of a TCPConn, by which the driver finds that an idle
// connection has been closed.
type hostConn struct {
	*net.TCPConn
	forget func() bool
}

func (c hostConn) Close() error {
	c.forget()
	return c.TCPConn.Close()
}
