package databases

import (
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/reconcile"
	"accountserver/api"
	"accountserver/backend"
)

const rowsAtOnce = 1000

func (s *Service) reconcile(ctx context.Context, _ *actions.Call, _ *api.Empty) (actions.Change[api.DatabaseReconcileReply], error) {
	if len(s.shards) == 0 {
		return nil, actions.ServerConflict("this server is not configured to make databases (databases)")
	}
	report, stale, err := s.compare(ctx)
	return reconcile.Repair(s.queue, report, stale), err
}

// comparison collects what differs.
type comparison struct {
	*Service
	report api.DatabaseReconcileReply
	stale  reconcile.Stale
}

// compare passes over a server that does not answer, so that the others are still repaired.
func (s *Service) compare(ctx context.Context) (api.DatabaseReconcileReply, reconcile.Stale, error) {
	c, tables := &comparison{Service: s, stale: reconcile.Stale{}}, s.pipeline.Read()
	for name, shard := range s.shards {
		if err := shard.Server.Ping(ctx); err != nil {
			c.passOver(name, err)
		}
	}
	seen := map[string]bool{}
	err := reconcile.EachResource(ctx, tables, accountserver.ResourceDatabase, func(r *backend.OwnedResource) error {
		if !s.manages(&r.Resource) {
			return nil
		}
		seen[rowID(r.Name, r.Shard)] = true
		return c.examineResource(ctx, tables, r)
	})
	for filter := (backend.HostedDatabaseFilter{}); err == nil; {
		var rows []backend.HostedDatabase
		rows, err = tables.HostedDatabases().List(ctx, filter, backend.Span{Limit: rowsAtOnce})
		for i := range rows {
			if row := &rows[i]; !seen[row.ID] && c.reaches(row.Shard) {
				c.count(row, row.ResourceID != "" || row.AccountUser != "" || row.Purging)
			}
			filter.After = &rows[i].ID
		}
		if len(rows) < rowsAtOnce {
			break
		}
	}
	slices.Sort(c.report.Unreachable)
	return c.report, c.stale, err
}

func (c *comparison) examineResource(ctx context.Context, tables backend.Tables, found *backend.OwnedResource) error {
	if !c.reaches(found.Shard) {
		return nil
	}
	owner, err := backend.OrNil(tables.Accounts().ByResource(ctx, found.ID))
	if owner == nil {
		return err
	}
	row, err := loadRow(ctx, tables, found.Name, found.Shard)
	if err != nil {
		return err
	}
	wanted := c.wantedState(owner, owner.Resource(found.ID))
	if row.ResourceID != found.ID || row.TriedDigest != wanted.digest() || row.WantedDigest != row.TriedDigest || row.LastError != "" {
		c.count(row, true)
	} else if digest, err := c.shards[found.Shard].Server.Digest(ctx, wanted.Account, found.Name); err != nil {
		c.passOver(found.Shard, err)
	} else {
		c.count(row, digest != row.ServerDigest)
	}
	return nil
}

func (c *comparison) reaches(shard string) bool {
	return c.hasServer(shard) && !slices.Contains(c.report.Unreachable, shard)
}

func (c *comparison) passOver(shard string, cause error) {
	c.pipeline.Log.Warn("the databases of a shard were not compared", "shard", shard, "error", cause)
	c.report.Unreachable = append(c.report.Unreachable, shard)
}

func (c *comparison) count(row *backend.HostedDatabase, drifted bool) {
	if c.report.Examined++; !drifted {
		return
	}
	c.stale[row.Shard] = append(c.stale[row.Shard], row.Name)
	if c.report.Drifted++; len(c.report.Databases) < reconcile.MaxDriftShown {
		c.report.Databases = append(c.report.Databases, api.DatabaseDrift{Name: row.Name, Shard: row.Shard, Error: row.LastError})
	}
}
