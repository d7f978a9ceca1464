package accountserver

// Sync says how far a resource is on its way to the outside server that serves it.
// It is the type that DNS has, under a name that fits every such server.
type Sync = DNSSync

// The statuses of a Sync.
const (
	SyncPending = DNSPending
	SyncSynced  = DNSSynced
	SyncFailed  = DNSFailed
)
