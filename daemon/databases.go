package daemon

import (
	"fmt"

	"accountserver/actions/auth"
	"accountserver/actions/databases"
	"accountserver/actions/resources"
	"accountserver/backend/dbserver"
)

func (d *Daemon) wireDatabases(resourceService *resources.Service, authService *auth.Service) error {
	shards := map[string]databases.Shard{}
	for name, settings := range d.Config.DatabaseKeys.Databases {
		security, err := providerTLS(settings.TLS)
		if err != nil {
			return fmt.Errorf("databases.%s.tls: %w", name, err)
		}
		server, err := dbserver.New(settings.DSN.Reveal(), security)
		if err != nil {
			return fmt.Errorf("databases.%s: %w", name, err)
		}
		d.onStop(server.Close)
		shards[name] = databases.Shard{Server: server, Address: server.Address, ClientHost: settings.ClientHost}
	}
	databases.New(d.pipeline, databases.Options{Jobs: d.jobs, Resources: resourceService, Auth: authService, Shards: shards})
	return nil
}
