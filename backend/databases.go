package backend

import "accountserver/internal/secrets"

// DatabaseTables holds what the server has done on the database servers.
type DatabaseTables interface {
	// HostedDatabases is ordered by ID.
	HostedDatabases() Table[HostedDatabase, HostedDatabaseFilter]
}

// HostedDatabase is what is known of one database on one shard's server. It outlives
// its resource until the data is purged.
type HostedDatabase struct {
	// ID is the name, a space and the shard.
	ID    string `db:"id" key:"true"`
	Name  string `db:"name"`
	Shard string `db:"shard"`
	// ResourceID is "" once the resource is known to have gone from the shard.
	ResourceID string `db:"resource_id"`
	// OwnerID is the user who has the resource, or had it last.
	OwnerID string `db:"owner_id"`
	// Made says that the database is ours, and AccountUser, unless empty, that this
	// account is. Each is noted before the thing is created.
	Made        bool   `db:"made"`
	AccountUser string `db:"account_user"`
	AccountHost string `db:"account_host"`
	Purging     bool   `db:"purging"`

	// NewPassword is the resource's password until the database server has it. Then
	// ServerHash takes its place: what that server made of it, to repair drift with.
	// Both belong to the password that the resource got at PasswordChangedAt.
	NewPassword       secrets.Sealed `db:"new_password"`
	ServerHash        secrets.Sealed `db:"server_hash"`
	PasswordChangedAt Time           `db:"password_changed_at"`

	// WantedDigest is of the state that the resource asks for. TriedDigest is of the
	// one that was last tried, and LastError says how that went.
	WantedDigest string `db:"wanted_digest"`
	TriedDigest  string `db:"tried_digest"`
	LastError    string `db:"last_error"`
	// ServerDigest is of what the database server showed after the last success.
	ServerDigest string `db:"server_digest"`
}

// HostedDatabaseFilter chooses databases.
type HostedDatabaseFilter struct {
	ID         *string `db:"id"`
	After      *string `db:"id" op:">"`
	Name       *string `db:"name"`
	ResourceID *string `db:"resource_id"`
	OwnerID    *string `db:"owner_id"`
}
