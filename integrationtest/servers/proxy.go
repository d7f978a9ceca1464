package servers

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Proxy forwards TCP connections, and breaks them when a test says so.
type Proxy struct {
	// Addr is the host and port to connect to instead of the target.
	Addr string

	target  string
	workers sync.WaitGroup
	passed  atomic.Int64

	mu      sync.Mutex
	changed *sync.Cond
	state   proxyState
	open    map[net.Conn]struct{}
}

type proxyState int

const (
	proxyHealthy proxyState = iota
	proxyHung
	proxyCut
)

// NewProxy starts a healthy proxy on loopback for the server at target, a host
// and port. It is closed at clean-up.
func NewProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &Proxy{Addr: listener.Addr().String(), target: target, open: map[net.Conn]struct{}{}}
	p.changed = sync.NewCond(&p.mu)
	// Not t.Context: the proxy must outlast the clean-ups of those who use it.
	ctx, cancel := context.WithCancel(context.Background())
	p.workers.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.workers.Go(func() { p.serve(ctx, client) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		cancel()
		p.Cut()
		p.workers.Wait()
	})
	return p
}

// Cut closes every connection, and each new one at once, like a dead server.
func (p *Proxy) Cut() { p.set(proxyCut) }

// Hang keeps connections open and accepts new ones, but holds back all that is
// sent from now on, in both directions, like a network that drops packets.
func (p *Proxy) Hang() { p.set(proxyHung) }

// Heal forwards again. What Hang held back is delivered, late.
func (p *Proxy) Heal() { p.set(proxyHealthy) }

// Passed is how many bytes have gone through, in both directions.
func (p *Proxy) Passed() int64 { return p.passed.Load() }

func (p *Proxy) set(state proxyState) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state = state
	if state == proxyCut {
		for conn := range p.open {
			_ = conn.Close()
		}
		clear(p.open)
	}
	p.changed.Broadcast()
}

func (p *Proxy) serve(ctx context.Context, client net.Conn) {
	defer p.drop(client)
	if !p.track(client) || !p.pass(client) {
		return
	}
	server, err := new(net.Dialer).DialContext(ctx, "tcp", p.target)
	if err != nil {
		return
	}
	defer p.drop(server)
	if !p.track(server) {
		return
	}
	var directions sync.WaitGroup
	directions.Go(func() { p.forward(server, client) })
	directions.Go(func() { p.forward(client, server) })
	directions.Wait()
}

// forward passes on an orderly end as a half-close, since a reply may follow it.
func (p *Proxy) forward(to, from net.Conn) {
	buf := make([]byte, 32<<10)
	for {
		n, err := from.Read(buf)
		if !p.pass(from) {
			break
		}
		if errors.Is(err, io.EOF) {
			_ = to.(*net.TCPConn).CloseWrite()
			return
		}
		if err == nil {
			p.passed.Add(int64(n))
			_, err = to.Write(buf[:n])
		}
		if err != nil {
			break
		}
	}
	p.drop(to)
	p.drop(from)
}

// pass waits out a hang, and reports whether conn is still open.
func (p *Proxy) pass(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for {
		if _, open := p.open[conn]; !open || p.state != proxyHung {
			return open
		}
		p.changed.Wait()
	}
}

// track puts conn within the reach of Cut, or reports that the proxy is cut.
func (p *Proxy) track(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state == proxyCut {
		return false
	}
	p.open[conn] = struct{}{}
	return true
}

func (p *Proxy) drop(conn net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.open, conn)
	_ = conn.Close()
}
