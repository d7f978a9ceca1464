package daemon

import (
	"context"
	"time"
)

// refreshInterval bounds how long a write by another process goes unseen.
const refreshInterval = 500 * time.Millisecond

// replicationState is what the daemon knows of its peers.
type replicationState struct{}

// leading reports whether this node takes writes and runs the background work.
func (d *Daemon) leading() bool { return true }

func (d *Daemon) wireReplication(context.Context) error {
	d.onStart(func(context.Context) error {
		d.every(refreshInterval, "refresh", d.pipeline.Refresh)
		return nil
	})
	return nil
}
