package ldap

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
)

const (
	defaultTimeout  = 10 * time.Second
	defaultPoolSize = 16
)

// ErrWrongPassword means that the directory answered, and refused a user's bind.
var ErrWrongPassword = errors.New("the directory refused the password")

// ErrAmbiguous means that a login finds more than one entry.
var ErrAmbiguous = errors.New("several LDAP entries claim to be the same user")

// Server says how to reach a directory, and as whom.
type Server struct {
	// URI is ldap://HOST[:PORT] or ldaps://HOST[:PORT].
	URI      string
	StartTLS bool
	// TLS may be nil, for the system's roots.
	TLS *tls.Config
	// BindDN is empty for anonymous access.
	BindDN, BindPassword string
	// Timeout is the longest that the directory may stay silent.
	Timeout time.Duration
	// PoolSize is the most connections in use at once.
	PoolSize int
}

// Client is a pool of connections to one directory. It connects when it is
// used. A directory that does not answer, or refuses the client's own bind,
// gives backend.ErrUnavailable.
type Client struct {
	server Server
	slots  chan struct{}
	// scans has a value for each of the slots that a scan holds: see backend.WithScan.
	scans   chan struct{}
	silence silence
	// pageHalvings is how often maxPageSize must be halved for this server.
	pageHalvings atomic.Uint32

	mutex  sync.Mutex
	idle   []*connection
	closed bool
}

// NewClient connects to nothing yet.
func NewClient(server Server) *Client {
	server.Timeout = cmp.Or(server.Timeout, defaultTimeout)
	size := cmp.Or(server.PoolSize, defaultPoolSize)
	return &Client{server: server, slots: make(chan struct{}, size), scans: make(chan struct{}, max(1, size/4))}
}

// Close drops the idle connections, and the others as they come free.
func (c *Client) Close() {
	c.mutex.Lock()
	idle := c.idle
	c.idle, c.closed = nil, true
	c.mutex.Unlock()
	for _, conn := range idle {
		conn.close()
	}
}

// Authenticate finds the one entry below base that matches filter, binds as it,
// and returns it with the attributes asked for. It fails with
// backend.ErrNotFound if there is none, and with ErrWrongPassword. Values in
// filter must have been through EscapeFilter of go-ldap.
func (c *Client) Authenticate(ctx context.Context, base, filter, password string, attributes ...string) (*Entry, error) {
	found, err := c.search(ctx, base, goldap.ScopeWholeSubtree, filter, attributes)
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, backend.ErrNotFound
	case len(found) > 1:
		return nil, ambiguous(found[0], found[1])
	}
	return found[0], c.Bind(ctx, found[0].DN, password)
}

// Bind checks a password, on a connection of its own.
func (c *Client) Bind(ctx context.Context, dn, password string) error {
	// Either one empty would ask for an anonymous bind, which may succeed.
	if dn == "" || password == "" {
		return ErrWrongPassword
	}
	return c.unlessSilent(ctx, func(ctx context.Context) error { return c.bind(ctx, dn, password) })
}

func (c *Client) bind(ctx context.Context, dn, password string) error {
	if err := c.takeSlot(ctx); err != nil {
		return err
	}
	defer func() { <-c.slots }()
	conn, err := c.dial(ctx, dn, password)
	if err == nil {
		conn.close()
	} else if result, _ := errors.AsType[*goldap.Error](err); refusesUser(err) {
		return fmt.Errorf("%w: %s", ErrWrongPassword, reasonOf(result))
	}
	return err
}

func (c *Client) takeSlot(ctx context.Context) error {
	select {
	case c.slots <- struct{}{}:
		return nil
	case <-ctx.Done():
		return unavailable(ctx.Err())
	case <-time.After(c.server.Timeout):
		return unavailable(errors.New("every connection is busy"))
	}
}

// use runs operation on a bound connection. If repeatable is set, it
// runs the operation again when an idle connection turns out to have died.
func (c *Client) use(ctx context.Context, repeatable bool, operation func(*goldap.Conn) error) error {
	if backend.IsScan(ctx) && !holdsWriter(ctx) {
		select {
		case c.scans <- struct{}{}:
			defer func() { <-c.scans }()
		case <-ctx.Done():
			return unavailable(ctx.Err())
		}
	}
	return c.unlessSilent(ctx, func(ctx context.Context) error { return c.useConnection(ctx, repeatable, operation) })
}

func (c *Client) useConnection(ctx context.Context, repeatable bool, operation func(*goldap.Conn) error) error {
	if err := c.takeSlot(ctx); err != nil {
		return err
	}
	defer func() { <-c.slots }()
	if conn := c.takeIdle(); conn != nil {
		started := time.Now()
		err := c.runOn(ctx, conn, operation)
		if answered(err) || !repeatable || time.Since(started) >= c.server.Timeout {
			return err
		}
	}
	conn, err := c.dial(ctx, c.server.BindDN, c.server.BindPassword)
	if err != nil {
		return err
	}
	return c.runOn(ctx, conn, operation)
}

func (c *Client) takeIdle() *connection {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for len(c.idle) > 0 {
		conn := c.idle[len(c.idle)-1]
		c.idle = c.idle[:len(c.idle)-1]
		if !conn.IsClosing() {
			return conn
		}
	}
	return nil
}

func (c *Client) runOn(ctx context.Context, conn *connection, operation func(*goldap.Conn) error) error {
	stop := context.AfterFunc(ctx, func() { _ = conn.socket.Close() })
	err := operation(conn.Conn)
	keep := stop() && answered(err) && conn.socket.SetDeadline(time.Time{}) == nil
	c.mutex.Lock()
	if keep = keep && !c.closed; keep {
		c.idle = append(c.idle, conn)
	}
	c.mutex.Unlock()
	if !keep {
		conn.close()
	}
	if err != nil {
		return unavailable(err)
	}
	return nil
}

type connection struct {
	*goldap.Conn
	socket net.Conn
}

// close begins with the socket, so that go-ldap has nothing to wait for.
func (c *connection) close() {
	_ = c.socket.Close()
	_ = c.Close()
}

// idleTimeoutConn fails once the other side has been silent for too long. Unlike
// go-ldap's own time-out, that covers a handshake and a blocked write, and
// spares a long answer that keeps coming.
type idleTimeoutConn struct {
	net.Conn
	timeout time.Duration
}

func (s idleTimeoutConn) Write(p []byte) (int, error) {
	_ = s.SetDeadline(time.Now().Add(s.timeout))
	return s.Conn.Write(p)
}

func (s idleTimeoutConn) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	if n > 0 {
		_ = s.SetDeadline(time.Now().Add(s.timeout))
	}
	return n, err
}

func (c *Client) dial(ctx context.Context, dn, password string) (*connection, error) {
	uri, err := url.Parse(c.server.URI)
	if err != nil {
		return nil, errors.New("the LDAP URI cannot be read")
	}
	security, port := cmp.Or(c.server.TLS, &tls.Config{MinVersion: tls.VersionTLS12}).Clone(), goldap.DefaultLdapPort
	security.ServerName = cmp.Or(security.ServerName, uri.Hostname())
	isTLS := uri.Scheme == "ldaps"
	if isTLS {
		port = goldap.DefaultLdapsPort
	}
	dialer := net.Dialer{Timeout: c.server.Timeout}
	socket, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(uri.Hostname(), cmp.Or(uri.Port(), port)))
	if err != nil {
		return nil, unavailable(err)
	}
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	var stream net.Conn = idleTimeoutConn{socket, c.server.Timeout}
	if isTLS {
		secured := tls.Client(stream, security)
		if err := secured.HandshakeContext(ctx); err != nil {
			_ = socket.Close()
			return nil, unavailable(err)
		}
		stream = secured
	}
	conn := &connection{Conn: goldap.NewConn(stream, isTLS), socket: socket}
	conn.Start()
	if c.server.StartTLS {
		err = conn.StartTLS(security)
	}
	if err == nil && dn != "" {
		if err = conn.Bind(dn, password); err != nil {
			err = bindError{dn, err}
		}
	}
	if err != nil {
		conn.close()
		return nil, unavailable(err)
	}
	return conn, nil
}

func unavailable(cause error) error {
	return fmt.Errorf("%w: LDAP: %w", backend.ErrUnavailable, cause)
}

// answered reports whether err is nil or a result that the directory sent. After
// any other error, it is not known whether the directory did the operation.
func answered(err error) bool {
	result, ok := errors.AsType[*goldap.Error](err)
	return err == nil || ok && result.ResultCode < goldap.ErrorNetwork
}

func hasCode(err error, codes ...uint16) bool {
	result, ok := errors.AsType[*goldap.Error](err)
	return ok && goldap.IsErrorAnyOf(result, codes...)
}

func ambiguous(a, b *Entry) error {
	return fmt.Errorf("%w: %s and %s", ErrAmbiguous, a.DN, b.DN)
}
