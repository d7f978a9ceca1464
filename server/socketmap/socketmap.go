// Package socketmap is the front end for Postfix's look-ups, as socketmap_table(5)
// describes them. The protocol cannot say who is asking, so whoever may connect
// holds the permission mail.lookup, and no other.
package socketmap

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/server"
)

const (
	// Each Postfix process keeps one connection, and closes it after ten idle seconds.
	defaultMaxConnections = 2048
	defaultIdleTimeout    = time.Minute
)

var identity = &actions.ListenerIdentity{Actor: "listener:socketmap", Rights: actions.Rights{accountserver.PermissionMailLookup: {actions.Scope{}: true}}}

// Options is what a Listener is made from.
type Options struct {
	// Allow lists the networks that may connect over TCP. Without any, it is loopback.
	Allow []netip.Prefix
	Log   *slog.Logger
	// MaxConnections and IdleTimeout have defaults. The timeout covers waiting for
	// a request, reading it, and sending its reply.
	MaxConnections int
	IdleTimeout    time.Duration
}

// Listener answers look-ups on one socket.
type Listener struct {
	server  *server.Server
	socket  net.Listener
	options Options
	serving sync.WaitGroup
	// lastWarning keeps a flood of refused connections out of the log.
	lastWarning time.Time

	mutex sync.Mutex
	// open is nil once the listener is closed.
	open map[net.Conn]bool
}

// Serve answers on socket until Close, or until ctx ends the calls.
func Serve(ctx context.Context, s *server.Server, socket net.Listener, options Options) *Listener {
	options.MaxConnections = cmp.Or(options.MaxConnections, defaultMaxConnections)
	options.IdleTimeout = cmp.Or(options.IdleTimeout, defaultIdleTimeout)
	l := &Listener{server: s, socket: socket, options: options, open: map[net.Conn]bool{}}
	l.serving.Go(func() { s.Accept(socket, func(conn net.Conn) { l.admit(ctx, conn) }) })
	return l
}

// Close closes every connection, and waits for the calls under way. Postfix takes
// a lost connection as it does TEMP.
func (l *Listener) Close() {
	l.socket.Close()
	l.mutex.Lock()
	for conn := range l.open {
		conn.Close()
	}
	l.open = nil
	l.mutex.Unlock()
	l.serving.Wait()
}

func (l *Listener) admit(ctx context.Context, conn net.Conn) {
	switch {
	case !l.allows(conn.RemoteAddr()):
		l.refuse(conn, "the client is not in socketmap.allow")
	case !l.add(conn):
		l.refuse(conn, "there are too many connections")
	default:
		l.serving.Go(func() { l.serve(ctx, conn) })
	}
}

// refuse closes a connection. Only the goroutine that accepts calls it.
func (l *Listener) refuse(conn net.Conn, reason string) {
	conn.Close()
	if time.Since(l.lastWarning) > time.Minute {
		l.lastWarning = time.Now()
		l.options.Log.Warn("the socketmap refused a connection", "reason", reason, "client", conn.RemoteAddr())
	}
}

// allows leaves a Unix socket to the permissions of its file.
func (l *Listener) allows(remote net.Addr) bool {
	tcp, isTCP := remote.(*net.TCPAddr)
	if !isTCP {
		return l.socket.Addr().Network() == "unix"
	}
	ip := tcp.AddrPort().Addr().Unmap().WithZone("")
	if len(l.options.Allow) == 0 {
		return ip.IsLoopback()
	}
	return slices.ContainsFunc(l.options.Allow, func(network netip.Prefix) bool { return network.Contains(ip) })
}

func (l *Listener) add(conn net.Conn) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.open == nil || len(l.open) >= l.options.MaxConnections {
		return false
	}
	l.open[conn] = true
	return true
}

func (l *Listener) remove(conn net.Conn) {
	l.server.Untrack(conn)
	conn.Close()
	l.mutex.Lock()
	defer l.mutex.Unlock()
	delete(l.open, conn)
}

func (l *Listener) serve(ctx context.Context, conn net.Conn) {
	from := server.Origin{Credential: actions.Credential{Listener: identity}, Connection: l.server.Track(conn)}
	defer l.remove(conn)
	reader := bufio.NewReaderSize(conn, readerSize)
	var out []byte
	var renewed time.Time
	for {
		// Moving the deadline costs a good part of a look-up, so a busy client does it seldom.
		if time.Since(renewed) > l.options.IdleTimeout/16 {
			renewed = time.Now()
			if conn.SetDeadline(renewed.Add(l.options.IdleTimeout)) != nil {
				return
			}
		}
		request, err := readFrame(reader)
		if errors.Is(err, errFrame) {
			// The next frame cannot be found, so the connection ends whether or not this arrives.
			_, _ = conn.Write(appendFrame(out[:0], reply{"PERM", err.Error()}))
		}
		if err != nil {
			return
		}
		out = appendFrame(out[:0], answer(ctx, l.server, from, string(request)))
		if _, err := conn.Write(out); err != nil {
			return
		}
	}
}
