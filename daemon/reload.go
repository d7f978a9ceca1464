package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"accountserver/daemon/config"
)

// reloadStepTimeout bounds a reload's waits for the store, so that a certificate can be
// replaced during an outage.
const reloadStepTimeout = 5 * time.Second

// ErrNotReloaded wraps the cause of a reload that changed nothing.
var ErrNotReloaded = errors.New("the earlier settings stay")

// Reload puts a configuration in force. It wires every topic anew beside the old ones,
// so a topic needs no code of its own to take a new setting. Calls that are under way
// finish with the old topics. Connections stay open, and the node keeps its lease.
//
// The keys of the store keep their values, and are named in the log. An error that is
// not ErrNotReloaded is of a socket or of the node's role: all else is then in force.
func (d *Daemon) Reload(loaded *config.Config) error {
	d.changing.Lock()
	defer d.changing.Unlock()
	earlier := d.current.Load()
	loaded, kept := loaded.KeepingFixedKeys(earlier.Config)
	next, err := earlier.wireSuccessor(loaded)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNotReloaded, err)
	}
	// The tasks change first: the old ones would drop a job for a webhook that they do not know.
	next.pipeline.Activate()
	ctx, cancel := context.WithTimeout(next.background, reloadStepTimeout)
	defer cancel()
	d.node.Reloaded(ctx, loaded.Cache.MaxAge.Std())
	next.server.Activate()
	d.current.Store(next)
	earlier.retire()

	configureLog(d.Log, loaded.Log)
	if len(kept) > 0 {
		d.Log.Warn("these keys keep their values: a change of each needs a restart", "keys", kept)
	}
	failures := []error{next.keepTLS(), next.takeRole(next.background)}
	for _, step := range next.socketSteps {
		failures = append(failures, step(next.background))
	}
	return errors.Join(failures...)
}

// wireSuccessor returns a daemon that is ready to serve, and that no call reaches yet.
func (d *Daemon) wireSuccessor(loaded *config.Config) (_ *Daemon, err error) {
	if d.running.Err() != nil {
		return nil, errors.New("the daemon is stopping")
	}
	// Going on would drop the ACL of a TLS listener, or claim one for a plain listener.
	if loaded.HTTPServer.PlainHTTP != d.Config.HTTPServer.PlainHTTP {
		return nil, errors.New("a change of http_server.plain_http needs a restart")
	}
	options := d.Options
	options.Config = loaded
	next := d.newDaemon(options, d.metrics.WithoutTopics())
	defer func() {
		if err != nil {
			next.stop()
			next.workers.Wait()
			releaseAll(&next.closers)
		}
	}()
	next.newPipeline(d.pipeline.Keyring, d.pipeline)
	d.node.Register(next.pipeline)
	if err := next.wire(); err != nil {
		return nil, err
	}
	if err := next.newServer(d.server); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(next.background, reloadStepTimeout)
	defer cancel()
	for _, start := range next.starters {
		if err := start(ctx); err != nil {
			return nil, err
		}
	}
	return next, nil
}

// retire ends the background work of a daemon that has been replaced. It closes the
// topics' clients and caches once the calls that were under way have run out of time.
func (d *Daemon) retire() {
	d.stop()
	d.retiring.Go(func() {
		select {
		case <-time.After(d.Config.HTTPServer.RequestTimeout.Std()):
		case <-d.drained:
		}
		d.workers.Wait()
		releaseAll(&d.closers)
	})
}

// renewDaily runs load now, and then once a day for as long as this configuration is in force.
func (d *Daemon) renewDaily(name string, load func() error) error {
	first := true
	d.every(24*time.Hour, name, func(context.Context) error {
		if first {
			first = false
			return nil
		}
		d.changing.Lock()
		defer d.changing.Unlock()
		if d.background.Err() != nil {
			return nil
		}
		return load()
	})
	return load()
}
