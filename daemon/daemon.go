// Package daemon wires the parts of the account server together, and runs them.
package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/jobs"
	"accountserver/actions/migration"
	"accountserver/actions/pki"
	"accountserver/daemon/config"
	"accountserver/server"
	"accountserver/server/basic"
	"accountserver/server/rpc"
	"accountserver/server/scim"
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

// Daemon is an account server under one configuration. It keeps only what it needs
// after the wiring: the topics, once made, are reached through the pipeline. Reload
// wires another on the same store, node and sockets, and the exported methods of
// either act on the one that is in force.
type Daemon struct {
	Options
	*process

	pipeline     *actions.Pipeline
	jobs         *jobs.Runner
	metrics      *server.Metrics
	server       *server.Server
	certificates *pki.Service
	migration    *migration.Service

	starters, socketSteps []func(context.Context) error

	// background ends when the daemon stops or is replaced.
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
	p := &process{throttle: auth.NewThrottleState(), failures: make(chan error, 1)}
	p.extraListeners = extraListeners{process: p, byAddr: map[string]*extraListener{}}
	p.running, p.exit = context.WithCancel(context.WithoutCancel(ctx))
	calls, endOfCalls := context.WithCancel(context.Background())
	p.drained, p.endOfCalls = calls.Done(), endOfCalls
	d := p.newDaemon(options, server.NewMetrics())
	p.current.Store(d)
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
	if err := d.wire(); err != nil {
		return nil, err
	}
	if err := d.migration.CheckPhase(ctx); err != nil {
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

// newServer makes the server for the pipeline. earlier is nil for the first.
func (d *Daemon) newServer(earlier *server.Server) error {
	endpoints, err := d.pipeline.Endpoints()
	if err != nil {
		return err
	}
	settings := d.Config.HTTPServer
	d.server = server.New(server.Options{
		Pipeline: d.pipeline, Endpoints: endpoints, Metrics: d.metrics, Node: d.node, Ready: d.store.Ping, Degraded: d.degraded,
		MaxInflight: settings.MaxInflightRequests, RequestTimeout: settings.RequestTimeout.Std(), Replaces: earlier,
	})
	rpc.Mount(d.server, rpc.Options{})
	basic.Mount(d.server)
	scim.Mount(d.server)
	return nil
}

func (d *Daemon) serve(ctx context.Context) error {
	err := d.newServer(nil)
	if err != nil {
		return err
	}
	if !d.Config.HTTPServer.PlainHTTP {
		d.tls = new(server.TLS)
	}
	if err := d.keepTLS(); err != nil {
		return err
	}
	if err := d.takeRole(ctx); err != nil {
		return err
	}
	for _, step := range slices.Concat(d.starters, d.socketSteps) {
		if err := step(ctx); err != nil {
			return err
		}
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
func (d *Daemon) Server() *server.Server { return d.current.Load().server }

// URL is where the daemon listens.
func (d *Daemon) URL() string {
	if d.tls == nil {
		return "http://" + d.addr.String()
	}
	return "https://" + d.addr.String()
}

// Failed tells of a listener that stopped by itself.
func (d *Daemon) Failed() <-chan error { return d.failures }

// onStop has release run when the daemon stops or has been replaced, before what was added earlier.
func (d *Daemon) onStop(release func()) { d.closers = append(d.closers, release) }

// every runs task on this node, whatever its role, now and then at intervals until
// the daemon stops or is replaced. Of a run of failures it logs the first.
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
