// Package daemon wires the parts of the account server together, and runs them.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/actions/pki"
	"accountserver/backend"
	"accountserver/daemon/config"
	"accountserver/server"
	"accountserver/server/basic"
	"accountserver/server/cluster"
	"accountserver/server/rpc"
)

// Options is what a daemon is started with.
type Options struct {
	Config  *config.Config
	Addr    string
	DataDir string
	Log     *slog.Logger
	// Now is the clock; nil is the real one.
	Now func() time.Time
	// Steady measures intervals, for a test that sets the clock. It is Now if nil.
	Steady func() time.Time
}

// Daemon is an account server. It keeps only what it needs after the wiring: the
// topics, once made, are reached through the pipeline.
type Daemon struct {
	Options
	store backend.Store
	// database is the SQL store, which store is or lies over.
	database backend.Leased
	// directory is nil where no accounts are kept in LDAP.
	directory    backend.Directory
	pipeline     *actions.Pipeline
	node         *cluster.Node
	jobs         *jobs.Runner
	metrics      *server.Metrics
	server       *server.Server
	tls          *server.TLS
	certificates *pki.Service

	starters  []func(context.Context) error
	reloaders []func(*config.Config) error
	// loaded is the configuration as it was last read.
	loaded atomic.Pointer[config.Config]

	addr      net.Addr
	listeners []*server.Listener
	failures  chan error
	// background ends when the daemon stops.
	background context.Context
	stop       context.CancelFunc
	workers    sync.WaitGroup
	closers    []func()
}

// open makes a daemon that can read and write, but serves nothing. It is all
// that a command run on the host needs.
func open(ctx context.Context, options Options) (_ *Daemon, err error) {
	if options.Now == nil {
		options.Now = time.Now
	}
	if options.Steady == nil {
		options.Steady = options.Now
	}
	d := &Daemon{Options: options, metrics: server.NewMetrics(), failures: make(chan error, 1)}
	d.loaded.Store(options.Config)
	d.background, d.stop = context.WithCancel(context.WithoutCancel(ctx))
	defer func() {
		if err != nil {
			d.Stop()
		}
	}()
	if err := os.MkdirAll(d.DataDir, 0o700); err != nil {
		return nil, fmt.Errorf("the data directory cannot be made (choose another with --data-dir): %w", err)
	}
	if err := d.refuseLostDatabase(ctx); err != nil {
		return nil, err
	}
	if err := d.openStore(ctx); err != nil {
		return nil, err
	}
	if err := d.openPipeline(ctx); err != nil {
		return nil, err
	}
	if err := d.wire(ctx); err != nil {
		return nil, err
	}
	return d, nil
}

// Start makes what a first start must, and returns once the daemon is serving.
func Start(ctx context.Context, options Options) (*Daemon, error) {
	for _, warning := range options.Config.Warnings {
		options.Log.Warn(warning)
	}
	d, err := open(ctx, options)
	if err != nil {
		return nil, err
	}
	if err := d.serve(ctx); err != nil {
		d.Stop()
		return nil, err
	}
	return d, nil
}

func (d *Daemon) serve(ctx context.Context) error {
	endpoints, err := d.pipeline.Endpoints()
	if err != nil {
		return err
	}
	settings := d.Config.HTTPServer
	d.server = server.New(server.Options{
		Pipeline: d.pipeline, Endpoints: endpoints, Metrics: d.metrics, Node: d.node, Ready: d.store.Ping, Degraded: d.degraded,
		MaxInflight: settings.MaxInflightRequests, RequestTimeout: settings.RequestTimeout.Std(),
	})
	rpc.Mount(d.server, rpc.Options{})
	basic.Mount(d.server)
	if !settings.PlainHTTP {
		d.tls = new(server.TLS)
		if err := d.loadTLS(d.Config); err != nil {
			return err
		}
	}
	if err := d.takeRole(ctx, d.Config); err != nil {
		return err
	}
	if err := d.startTopics(ctx); err != nil {
		return err
	}
	if d.addr, err = d.listen(d.Addr, d.tls, nil); err != nil {
		return err
	}
	d.Log.Info("listening", "url", d.URL())
	return nil
}

func (d *Daemon) listen(addr string, security *server.TLS, policy server.Policy) (net.Addr, error) {
	socket, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	d.listeners = append(d.listeners, d.server.Listen(socket, security, policy, func(err error) {
		select {
		case d.failures <- err:
		default:
		}
	}))
	return socket.Addr(), nil
}

// Server is the way in for a front end.
func (d *Daemon) Server() *server.Server { return d.server }

// URL is where the daemon listens.
func (d *Daemon) URL() string {
	if d.tls == nil {
		return "http://" + d.addr.String()
	}
	return "https://" + d.addr.String()
}

// Failed tells of a listener that stopped by itself.
func (d *Daemon) Failed() <-chan error { return d.failures }

// Reload takes the certificates, the ACL, the node's role, and the validators'
// lists and limits from a configuration that was loaded again. The rest needs a restart.
func (d *Daemon) Reload(loaded *config.Config) error {
	// Going on would drop the ACL of a TLS listener, or claim one for a plain listener.
	if loaded.HTTPServer.PlainHTTP != d.Config.HTTPServer.PlainHTTP {
		return errors.New("a change of http_server.plain_http needs a restart")
	}
	if d.tls != nil {
		if err := d.loadTLS(loaded); err != nil {
			return err
		}
	}
	d.pipeline.SetRules(rulesOf(loaded))
	return d.reloadTopics(loaded)
}

// Stop lets the requests in flight finish, then closes everything. It may be
// called again.
func (d *Daemon) Stop() {
	ctx, cancel := context.WithTimeout(context.Background(), d.Config.HTTPServer.ShutdownTimeout.Std())
	defer cancel()
	if d.node != nil {
		d.node.Leave()
	}
	d.stop()
	var draining sync.WaitGroup
	for _, listener := range d.listeners {
		draining.Go(func() { listener.Shutdown(ctx) })
	}
	draining.Wait()
	d.workers.Wait()
	// The leader's tasks use the topics' clients, so they end before anything closes.
	if d.node != nil {
		d.node.Close()
	}
	for _, release := range slices.Backward(d.closers) {
		release()
	}
	d.closers = nil
}

// onStop has release run when the daemon stops, before what was added earlier.
func (d *Daemon) onStop(release func()) { d.closers = append(d.closers, release) }

// every runs task on this node, whatever its role, now and then at intervals until
// the daemon stops. Of a run of failures it logs the first.
func (d *Daemon) every(interval time.Duration, name string, task func(context.Context) error) {
	d.workers.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for failing := false; ; {
			err := task(d.background)
			if err != nil && !failing && d.background.Err() == nil {
				d.Log.Error("a background task failed", "task", name, "error", err)
			}
			failing = err != nil
			select {
			case <-ticker.C:
			case <-d.background.Done():
				return
			}
		}
	})
}
