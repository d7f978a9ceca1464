package daemon

import (
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"accountserver/actions/auth"
	"accountserver/backend"
	"accountserver/server"
	"accountserver/server/cluster"
)

// process is what outlives a configuration.
type process struct {
	store backend.Store
	// database is the SQL store, which store is or lies over.
	database backend.Leased
	// directory is nil where no accounts are kept in LDAP.
	directory backend.Directory
	// storeClosers release those three.
	storeClosers []func()
	node         *cluster.Node
	throttle     *auth.ThrottleState

	current atomic.Pointer[Daemon]
	// changing keeps a reload apart from the renewal of certificates, and from the stop.
	changing sync.Mutex
	// running ends when the daemon stops.
	running context.Context
	exit    context.CancelFunc
	// drained ends when no call is under way any more.
	drained    <-chan struct{}
	endOfCalls context.CancelFunc
	retiring   sync.WaitGroup

	addr           net.Addr
	tls            *server.TLS
	listeners      []*server.Listener
	extraListeners extraListeners
	ldapListener   ldapListener
	socketmap      socketmapListener
	failures       chan error
}

func (p *process) newDaemon(options Options, metrics *server.Metrics) *Daemon {
	d := &Daemon{Options: options, process: p, metrics: metrics}
	d.background, d.stop = context.WithCancel(p.running)
	return d
}

// Stop lets the requests in flight finish, then closes everything. It may be
// called again.
func (d *Daemon) Stop() {
	if d.node != nil {
		d.node.Leave()
	}
	d.exit()
	// A reload that is under way ends first, and no other begins.
	d.changing.Lock()
	d = d.current.Load()
	d.changing.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), d.Config.HTTPServer.ShutdownTimeout.Std())
	defer cancel()
	var draining sync.WaitGroup
	for _, listener := range d.listeners {
		draining.Go(func() { listener.Shutdown(ctx) })
	}
	draining.Go(func() { d.ldapListener.close(ctx) })
	draining.Go(d.socketmap.close)
	draining.Wait()
	d.workers.Wait()
	// The leader's tasks use the topics' clients, so they end before anything closes.
	if d.node != nil {
		d.node.Close()
	}
	d.endOfCalls()
	d.retiring.Wait()
	releaseAll(&d.closers)
	releaseAll(&d.storeClosers)
}

func releaseAll(closers *[]func()) {
	for _, release := range slices.Backward(*closers) {
		release()
	}
	*closers = nil
}
