// Package databases makes the database and the account of each db resource on its
// shard's MySQL server, and keeps them in step with the resource.
//
// A row for each database records what this server made there. Nothing that the row
// does not list is ever changed or dropped.
package databases

import (
	"context"
	"sync"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/jobs"
	"accountserver/actions/reconcile"
	"accountserver/actions/resources"
	"accountserver/api"
	"accountserver/backend"
)

const reconcileInterval = 10 * time.Minute

// Shard is where the databases of one shard are made.
type Shard struct {
	Server Server
	// Address is the same for shards that share a server.
	Address string
	// ClientHost is where the accounts may connect from, in MySQL's notation.
	ClientHost string
}

// Options is what a Service is made from.
type Options struct {
	Jobs      *jobs.Runner
	Resources *resources.Service
	Auth      *auth.Service
	// Shards has the shards whose databases are made, by name. Those of any other
	// shard are only recorded.
	Shards map[string]Shard
}

// Service keeps the database servers in step with the db resources. A write only
// queues the names that it changed, so it never waits for such a server.
type Service struct {
	pipeline *actions.Pipeline
	shards   map[string]Shard
	queue    *reconcile.Queue
	// ownerLimit is owner_limits.db.
	ownerLimit int
	// working has a lock for each Address, since a resource can move between two shards
	// of one server while its job runs.
	working map[string]*sync.Mutex
}

// New adds the calls to the pipeline and, if any shard has a server, the work that makes the databases.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, shards: options.Shards, ownerLimit: options.Resources.OwnerLimit(accountserver.ResourceDatabase)}
	actions.HandleRead(p, api.DatabaseList, s.list)
	actions.HandleWrite(p, api.DatabasePurge, s.purge)
	actions.HandleSlowWrite(p, api.DatabaseReconcile, s.reconcile)
	if len(s.shards) == 0 {
		return s
	}
	s.working = map[string]*sync.Mutex{}
	for _, shard := range s.shards {
		s.working[shard.Address] = new(sync.Mutex)
	}
	s.queue = reconcile.NewQueue(p, options.Jobs, "database", len(s.shards), s.sync)
	s.queue.RepairEvery(reconcileInterval, "databases", func(ctx context.Context) (reconcile.Stale, error) {
		_, stale, err := s.compare(ctx)
		return stale, err
	})
	kind := options.Resources.Kind(accountserver.ResourceDatabase)
	kind.Prepare, kind.Show, kind.Move = s.checkAvailable, s.show, s.move
	options.Resources.AddKind(accountserver.ResourceDatabase, kind)
	options.Auth.OnResourcePassword(s.keepPassword)
	p.OnAccountChange(actions.Guard, "databases", s.guard)
	p.OnAccountChange(actions.React, "databases", s.enqueueChanges)
	return s
}

func (s *Service) hasServer(shard string) bool {
	_, ok := s.shards[shard]
	return ok
}

// manages reports whether r is a db resource whose database is to be made. r may be nil.
func (s *Service) manages(r *backend.Resource) bool {
	return r != nil && r.Type == accountserver.ResourceDatabase && s.hasServer(r.Shard)
}

func (s *Service) show(ctx context.Context, tables backend.Tables, r *accountserver.Resource) error {
	if r.Database == nil || !s.hasServer(r.Shard) {
		return nil
	}
	row, err := loadRow(ctx, tables, r.Name, r.Shard)
	settings := *r.Database
	switch settings.Sync = syncOf(row); {
	case row.ResourceID == "" && row.Made:
		settings.Sync = &accountserver.Sync{Status: accountserver.SyncFailed, LastError: textKeptData}
	case row.ResourceID != r.ID:
		settings.Sync = &accountserver.Sync{Status: accountserver.SyncPending}
	}
	r.Database = &settings
	return err
}
