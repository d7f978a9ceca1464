package server

import (
	"container/list"
	"crypto/tls"
	"net"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/prometheus/client_golang/prometheus"
)

// maxAnonymous bounds the memory that connections without a caller can take.
const maxAnonymous = 4096

// Connection is what is remembered from one request of a client to its next.
type Connection struct {
	all    *connections
	socket net.Conn
	// protected says that it is no longer among the anonymous connections.
	protected atomic.Bool
	// certificate is the last check of the client's certificate.
	certificate atomic.Pointer[certificateCheck]
}

// connections bounds the anonymous connections: those on which no caller has been
// identified yet. Anybody can open one, so beyond the limit each new one closes
// the oldest. Refusing the new one instead would let silent clients keep every
// caller out. Once its caller is known a connection is protected from that, up to
// a limit for each caller.
type connections struct {
	limit     int
	perCaller *perCallerLimit
	dropped   prometheus.Counter

	mutex sync.Mutex
	// byAge holds the anonymous sockets, oldest first, and anonymous finds them in it.
	byAge     list.List
	anonymous map[net.Conn]*list.Element
	// actors says whose limit each protected connection counts against.
	actors map[net.Conn]string
}

// anonymousLimit leaves half of the process's files to known callers and the stores.
func anonymousLimit() int {
	var files syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files) != nil {
		return maxAnonymous
	}
	return int(min(maxAnonymous, files.Cur/2))
}

func newConnections(limit int, dropped prometheus.Counter) *connections {
	return &connections{
		limit: limit, perCaller: newPerCallerLimit(limit / 4), dropped: dropped,
		anonymous: map[net.Conn]*list.Element{}, actors: map[net.Conn]string{},
	}
}

// Track counts a socket that was just accepted, and may close an older one to make
// room. A front end with a listener of its own calls it for each socket, puts the
// result in the Origin of each call, and calls Untrack when the socket closes.
func (s *Server) Track(socket net.Conn) *Connection {
	if oldest := s.connections.add(socket); oldest != nil {
		// Closing with TLS would wait for a client that does not read.
		if secured, ok := oldest.(*tls.Conn); ok {
			oldest = secured.NetConn()
		}
		oldest.Close()
		s.connections.dropped.Inc()
	}
	return &Connection{all: s.connections, socket: socket}
}

// Untrack forgets a socket that has closed.
func (s *Server) Untrack(socket net.Conn) {
	all := s.connections
	all.mutex.Lock()
	defer all.mutex.Unlock()
	all.removeAnonymous(socket)
	if actor, protected := all.actors[socket]; protected {
		delete(all.actors, socket)
		all.perCaller.release(actor)
	}
}

func (all *connections) add(socket net.Conn) (displaced net.Conn) {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	all.anonymous[socket] = all.byAge.PushBack(socket)
	if len(all.anonymous) > all.limit {
		displaced = all.byAge.Remove(all.byAge.Front()).(net.Conn)
		delete(all.anonymous, displaced)
	}
	return displaced
}

func (all *connections) removeAnonymous(socket net.Conn) {
	if element := all.anonymous[socket]; element != nil {
		all.byAge.Remove(element)
		delete(all.anonymous, socket)
	}
}

// identified protects the connection, if the actor is within its limit. c may be nil.
func (c *Connection) identified(actor string) {
	if c == nil || c.protected.Load() {
		return
	}
	c.all.mutex.Lock()
	defer c.all.mutex.Unlock()
	if c.all.anonymous[c.socket] != nil && c.all.perCaller.tryAcquire(actor) {
		c.all.removeAnonymous(c.socket)
		c.all.actors[c.socket] = actor
		c.protected.Store(true)
	}
}

// identifiedAsPeer is identified for another node. It has no limit, since each call
// that it forwards takes a connection.
func (c *Connection) identifiedAsPeer() {
	if c != nil && !c.protected.Swap(true) {
		c.all.mutex.Lock()
		defer c.all.mutex.Unlock()
		c.all.removeAnonymous(c.socket)
	}
}
