package server

import (
	"container/list"
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/prometheus/client_golang/prometheus"
)

// maxStrangers bounds the memory that connections without a caller can take.
const maxStrangers = 4096

// connection is what is remembered from one request of a client to its next.
type connection struct {
	socket  net.Conn
	verdict atomic.Pointer[verdict]
	known   atomic.Bool
}

type connectionKey struct{}

// connectionOf returns nil for a request that came through no socket.
func connectionOf(r *http.Request) *connection {
	c, _ := r.Context().Value(connectionKey{}).(*connection)
	return c
}

// strangers are the connections on which no caller has been known yet. Anybody
// can open one, so a newcomer beyond the limit takes the place of the oldest:
// refusing it instead would let silent clients keep every caller out. A caller's
// connections beyond its share stay among them.
type strangers struct {
	limit   int
	spared  *shares
	dropped prometheus.Counter

	mutex  sync.Mutex
	byAge  list.List
	places map[net.Conn]*list.Element
	// actors says whose share each spared connection counts against.
	actors map[net.Conn]string
}

// strangerLimit leaves half of the process's files to known callers and the stores.
func strangerLimit() int {
	var files syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files) != nil {
		return maxStrangers
	}
	return int(min(maxStrangers, files.Cur/2))
}

func newStrangers(limit int, dropped prometheus.Counter) *strangers {
	return &strangers{
		limit: limit, spared: newShares(limit / 4), dropped: dropped,
		places: map[net.Conn]*list.Element{}, actors: map[net.Conn]string{},
	}
}

// arrive is the http.Server's ConnContext.
func (s *strangers) arrive(ctx context.Context, socket net.Conn) context.Context {
	if oldest := s.add(socket); oldest != nil {
		// Closing with TLS would wait for a client that does not read.
		if secured, ok := oldest.(*tls.Conn); ok {
			oldest = secured.NetConn()
		}
		oldest.Close()
		s.dropped.Inc()
	}
	return context.WithValue(ctx, connectionKey{}, &connection{socket: socket})
}

func (s *strangers) add(socket net.Conn) (displaced net.Conn) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.places[socket] = s.byAge.PushBack(socket)
	if len(s.places) > s.limit {
		displaced = s.byAge.Remove(s.byAge.Front()).(net.Conn)
		delete(s.places, displaced)
	}
	return displaced
}

// observe is the http.Server's ConnState.
func (s *strangers) observe(socket net.Conn, state http.ConnState) {
	if state != http.StateClosed && state != http.StateHijacked {
		return
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.remove(socket)
	if actor, spared := s.actors[socket]; spared {
		delete(s.actors, socket)
		s.spared.release(actor)
	}
}

// recognise keeps a request's connection from being dropped for a newcomer.
func (s *strangers) recognise(r *http.Request, actor string) {
	c := connectionOf(r)
	if c == nil || c.known.Load() {
		return
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.places[c.socket] != nil && s.spared.take(actor) {
		s.remove(c.socket)
		s.actors[c.socket] = actor
		c.known.Store(true)
	}
}

// recognisePeer is recognise for another node, which has no share: each call that
// it forwards takes a connection.
func (s *strangers) recognisePeer(r *http.Request) {
	if c := connectionOf(r); c != nil && !c.known.Swap(true) {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.remove(c.socket)
	}
}

func (s *strangers) remove(socket net.Conn) {
	if place := s.places[socket]; place != nil {
		s.byAge.Remove(place)
		delete(s.places, socket)
	}
}
