// Package ldap is the LDAP front end (RFC 4511). It shows users and groups as a
// tree of entries, and holds no rule: who a client is, and which users and groups
// it may see, are decided by the calls that it makes through server.Invoke.
//
// A search looks up by index what its filter allows (plan.go), reads the pages that
// the calls return (walk.go), and tests the filter on each entry (filter.go).
package ldap

import (
	"context"
	"crypto/tls"
	"net"
	"sync"
	"time"

	"accountserver/server"
)

// The limits that cannot be configured. docs/reference/ldap-server.md states them.
const (
	maxFrame = 64 << 10
	// maxPending and maxPendingBytes bound the operations of one connection that
	// have been read and not yet answered.
	maxPending      = 64
	maxPendingBytes = 2 * maxFrame

	maxFilterDepth = 32
	maxFilterItems = 1000

	// anonymousIdle is how long a connection that is not bound may be idle, at most.
	anonymousIdle = time.Minute
	// ioTimeout is the time for a handshake, for a message that has begun to arrive,
	// and for each write.
	ioTimeout = 30 * time.Second
)

// Options is what a Server is made from.
type Options struct {
	BaseDN string
	// Attributes maps the names of further LDAP attributes to users' attributes.
	Attributes map[string]string
	TLS        *tls.Config
	// MaxConnections bounds the connections that are bound. server.Server bounds the others.
	MaxConnections int
	IdleTimeout    time.Duration
}

// Server speaks LDAP on any number of sockets.
type Server struct {
	options Options
	calls   *server.Server
	tree    *tree
	bound   boundConnections

	// stopping ends when Shutdown begins, and stopped when its time is up.
	stopping, stopped context.Context
	beginStop, stop   context.CancelFunc
	running           sync.WaitGroup
}

// New returns a server that listens nowhere yet.
func New(calls *server.Server, options Options) (*Server, error) {
	tree, err := newTree(options.BaseDN, options.Attributes)
	if err != nil {
		return nil, err
	}
	s := &Server{options: options, calls: calls, tree: tree}
	s.stopped, s.stop = context.WithCancel(context.Background())
	s.stopping, s.beginStop = context.WithCancel(s.stopped)
	return s, nil
}

// Listen serves on socket until Shutdown. With ldaps, each connection begins with TLS.
func (s *Server) Listen(socket net.Listener, ldaps bool) {
	s.running.Go(func() {
		<-s.stopping.Done()
		socket.Close()
	})
	s.running.Go(func() {
		s.calls.Accept(socket, func(accepted net.Conn) {
			s.running.Go(func() { s.serve(accepted, ldaps) })
		})
	})
}

// Shutdown lets the operations in flight finish, until ctx ends.
func (s *Server) Shutdown(ctx context.Context) {
	s.beginStop()
	defer context.AfterFunc(ctx, s.stop)()
	s.running.Wait()
	s.stop()
}
