package daemon

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"

	"accountserver/actions/secretkey"
	"accountserver/backend/sql"
	"accountserver/server/cluster"
)

// newNode gives the daemon the role that the configuration names. It has no link
// to the other nodes, and runs no task, until takeRole.
func (d *Daemon) newNode() *cluster.Node {
	_, inSQL := d.store.(*sql.Store)
	return cluster.New(cluster.Options{
		Pipeline: d.pipeline, Database: d.database, Now: d.Steady, Metrics: d.metrics.Process, DataDir: d.DataDir, CacheAge: d.Config.Cache.MaxAge.Std(),
		Following: d.Config.ReplicationKeys.Replication.LeaderURL != "", Directory: !inSQL,
		HasHadLeader: func(ctx context.Context) (bool, error) { return secretkey.InUse(ctx, d.store.Read()) },
		MayLead:      d.checkSecretKey,
	})
}

func (d *Daemon) takeRole(ctx context.Context) error {
	settings := d.Config.ReplicationKeys.Replication
	security, err := settings.TLS.Build()
	if err != nil {
		return fmt.Errorf("replication.tls: %w", err)
	}
	return d.node.TakeRole(ctx, cluster.Topology{
		Election: settings.Election, URL: cmp.Or(settings.URL, d.guessURL()), LeaderURL: settings.LeaderURL, Peers: settings.Peers, TLS: security,
	})
}

// guessURL names a node that has no replication.url.
func (d *Daemon) guessURL() string {
	host, port, _ := net.SplitHostPort(d.Addr)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host, _ = os.Hostname()
	}
	if d.tls == nil {
		return "http://" + net.JoinHostPort(host, port)
	}
	return "https://" + net.JoinHostPort(host, port)
}
