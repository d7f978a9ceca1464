package sql

import "accountserver/backend"

var hostedDatabasesLayout = newLayout[backend.HostedDatabase, backend.HostedDatabaseFilter]("hosted_databases")

func (t tables) HostedDatabases() backend.Table[backend.HostedDatabase, backend.HostedDatabaseFilter] {
	return hostedDatabasesLayout.on(t.q)
}
