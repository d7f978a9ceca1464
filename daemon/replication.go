package daemon

import (
	"context"
	"fmt"

	"accountserver/actions/secretkey"
	"accountserver/backend/sql"
	"accountserver/daemon/config"
	"accountserver/server/cluster"
)

// newNode gives the daemon the role that the configuration names. It has no link
// to the other nodes, and runs no task, until takeRole.
func (d *Daemon) newNode() *cluster.Node {
	_, inSQL := d.store.(*sql.Store)
	node := cluster.New(cluster.Options{
		Pipeline: d.pipeline, Now: d.Steady, Metrics: d.metrics.Registry, DataDir: d.DataDir, CacheAge: d.Config.Cache.MaxAge.Std(),
		Following: d.Config.ReplicationKeys.Replication.LeaderURL != "", Directory: !inSQL,
		HasHadLeader: func(ctx context.Context) (bool, error) { return secretkey.InUse(ctx, d.store.Read()) },
		MayLead:      d.checkSecretKey,
	})
	d.onReload(func(loaded *config.Config) error { return d.takeRole(d.background, loaded) })
	return node
}

func (d *Daemon) takeRole(ctx context.Context, loaded *config.Config) error {
	settings := loaded.ReplicationKeys.Replication
	security, err := settings.TLS.Build()
	if err != nil {
		return fmt.Errorf("replication.tls: %w", err)
	}
	return d.node.TakeRole(ctx, cluster.Topology{LeaderURL: settings.LeaderURL, Peers: settings.Peers, TLS: security})
}
