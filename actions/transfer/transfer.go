// Package transfer moves users in and out in bulk. Files and their formats are
// the client's business: see cli/importer.
package transfer

import (
	"context"

	"accountserver/actions"
	"accountserver/actions/users"
	"accountserver/api"
	"accountserver/backend"
)

type service struct {
	pipeline *actions.Pipeline
	users    *users.Service
	// disclosures audits the reads that give out credentials.
	disclosures *actions.DeferredWrite[backend.AuditEntry]
}

// Register adds the calls to the pipeline.
func Register(p *actions.Pipeline, accounts *users.Service) {
	s := &service{pipeline: p, users: accounts}
	s.disclosures = actions.NewDeferredWrite(p, "exported credentials", func(ctx context.Context, tx *actions.Tx, entry backend.AuditEntry) error {
		return tx.Audit().Insert(ctx, &entry)
	})
	actions.HandleSlowWrite(p, api.UserImport, s.prepareImport)
	actions.HandleRead(p, api.UserExport, s.export)
	actions.HandleRead(p, api.UserExportData, s.exportData)
}
