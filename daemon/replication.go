package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"accountserver/actions"
	"accountserver/daemon/config"
	"accountserver/internal/atomicfile"
	"accountserver/server"
)

const (
	// refreshInterval bounds how long a write by another process goes unseen.
	refreshInterval = 500 * time.Millisecond
	// catchUpInterval is how often a follower looks at a store that is behind.
	catchUpInterval  = 50 * time.Millisecond
	promotionTimeout = 30 * time.Second
)

// replicationState is what the daemon knows of its peers.
type replicationState struct {
	cluster *server.Cluster
	// mutex keeps changes of role apart, and guards the file of a follower.
	mutex      sync.Mutex
	notedEpoch string
}

// leading reports whether this node takes writes and runs the background work.
func (d *Daemon) leading() bool {
	if d.pipeline == nil {
		return d.Config.ReplicationKeys.Replication.LeaderURL == ""
	}
	return d.pipeline.Following() == nil
}

// followerFile exists while this node follows, and holds the leader's epoch. So
// a restart knows whose database it has, and whether it is a promotion.
func (d *Daemon) followerFile() string { return filepath.Join(d.DataDir, "leader.epoch") }

func (d *Daemon) wireReplication(context.Context) error {
	d.replication.cluster = server.NewCluster(d.pipeline, d.metrics)
	d.onStop(d.replication.cluster.Close)
	d.onStart(func(context.Context) error {
		d.every(refreshInterval, "refresh", d.pipeline.Refresh)
		d.every(catchUpInterval, "catch up", d.catchUp)
		return nil
	})
	d.onReload(func(loaded *config.Config) error { return d.takeRole(d.background, loaded) })
	return nil
}

// takeRole makes this node what the configuration says, and links it to the others.
func (d *Daemon) takeRole(ctx context.Context, loaded *config.Config) error {
	settings := loaded.ReplicationKeys.Replication
	security, err := settings.TLS.Build()
	if err != nil {
		return fmt.Errorf("replication.tls: %w", err)
	}
	topology := server.Topology{LeaderURL: settings.LeaderURL, Peers: settings.Peers, TLS: security}
	ctx, cancel := context.WithTimeout(ctx, promotionTimeout)
	defer cancel()
	d.replication.mutex.Lock()
	defer d.replication.mutex.Unlock()
	_, err = os.Stat(d.followerFile())
	followed := !errors.Is(err, fs.ErrNotExist)
	if settings.LeaderURL != "" {
		return d.becomeFollower(ctx, topology, followed)
	}
	if followed || !d.leading() {
		return d.promote(ctx, topology)
	}
	d.replication.cluster.Connect(topology)
	return nil
}

func (d *Daemon) becomeFollower(ctx context.Context, topology server.Topology, followed bool) error {
	if !followed {
		if err := d.noteEpoch(""); err != nil {
			return err
		}
	}
	if d.leading() {
		d.follow()
	}
	if err := d.pipeline.Following().Look(ctx); err != nil {
		d.Log.Warn("the store does not answer, so reads go to the leader", "error", err)
	}
	d.replication.cluster.Connect(topology)
	d.Log.Info("following", "leader", topology.LeaderURL)
	return nil
}

func (d *Daemon) follow() {
	// Without the file, the leader's epoch is not known until it answers.
	epoch, _ := os.ReadFile(d.followerFile())
	d.pipeline.Follow(actions.FollowOptions{LeaderEpoch: strings.TrimSpace(string(epoch)), Seeded: d.hasKeyCheck})
}

func (d *Daemon) promote(ctx context.Context, topology server.Topology) error {
	if err := d.checkKeyring(ctx); err != nil {
		return err
	}
	if err := d.pipeline.Lead(ctx); err != nil {
		return fmt.Errorf("this node cannot lead, as its store takes no write: %w", err)
	}
	d.replication.cluster.Connect(topology)
	d.Log.Info("leading, in a new epoch")
	if err := os.Remove(d.followerFile()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// The database may never have had a leader.
	if err := d.checkKeyring(ctx); err != nil {
		return err
	}
	return d.ensureAdmin(ctx)
}

func (d *Daemon) catchUp(ctx context.Context) error {
	f := d.pipeline.Following()
	if f == nil {
		return nil
	}
	if f.Behind() {
		if err := f.Look(ctx); err != nil {
			return err
		}
	}
	d.replication.mutex.Lock()
	defer d.replication.mutex.Unlock()
	if epoch := f.Standing().Epoch; epoch != d.replication.notedEpoch && d.pipeline.Following() == f {
		return d.noteEpoch(epoch)
	}
	return nil
}

func (d *Daemon) noteEpoch(epoch string) error {
	err := atomicfile.Write(d.followerFile(), []byte(epoch+"\n"), 0o600)
	if err == nil {
		d.replication.notedEpoch = epoch
	}
	return err
}
