package databases

import (
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/reconcile"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func (s *Service) list(ctx context.Context, c *actions.Call, request *api.DatabaseListRequest) (reply api.DatabaseListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.HostedDatabaseFilter{After: page.After}
	if request.Kept {
		filter.ResourceID = new("")
	}
	rows, err := s.pipeline.Read().HostedDatabases().List(ctx, filter, page.Span())
	reply.Databases, reply.More = actions.Paginate(page, rows, func(row backend.HostedDatabase) string { return row.ID }, view)
	return reply, err
}

func view(row backend.HostedDatabase) api.HostedDatabase {
	return api.HostedDatabase{Name: row.Name, Shard: row.Shard, ResourceID: row.ResourceID, Purging: row.Purging, Sync: *syncOf(&row)}
}

func (s *Service) purge(ctx context.Context, tx *actions.Tx, request *api.DatabasePurgeRequest) (none api.Empty, err error) {
	name, shard := validators.Fold(request.Name), strings.TrimSpace(request.Shard)
	if shard != "" && !s.hasServer(shard) {
		tx.At("shard").Fault("is not listed under databases")
		return none, tx.Err()
	}
	rows, err := s.rowsNamed(ctx, tx, name)
	rows = slices.DeleteFunc(rows, func(row backend.HostedDatabase) bool { return shard != "" && row.Shard != shard })
	if err != nil || len(rows) == 0 {
		return none, err
	}
	if len(rows) > 1 {
		tx.At("shard").Fault("is required, since %d shards have a database of this name", len(rows))
		return none, tx.Err()
	}
	// The job may not have seen yet that the resource has gone.
	before, wanted, err := s.refresh(ctx, tx, name, rows[0].Shard)
	if err != nil || holdsNothing(before) {
		return none, err
	}
	if wanted != nil {
		return none, accountserver.CodeConflict.Errorf("the database %s is in use: delete its resource first", name)
	}
	after, err := editRow(ctx, tx, name, before.Shard, func(row *backend.HostedDatabase) { row.Purging, row.WantedDigest = true, digestPurged })
	if err != nil {
		return none, err
	}
	actions.Note(tx, actions.Subject{Object: "database:" + name}, nil, new(view(*after)))
	return none, s.queue.Add(ctx, tx, "", reconcile.Stale{after.Shard: {name}})
}
