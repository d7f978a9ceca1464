// Package transfer moves users in and out in bulk. Files and their formats are
// the client's business: see cli/importer.
package transfer

import (
	"context"

	"accountserver/actions"
	"accountserver/actions/resources"
	"accountserver/actions/users"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
)

// Options is what a Service is made from.
type Options struct {
	Users     *users.Service
	Resources *resources.Service
	Hasher    *pwhash.Hasher
	// FirstKeys, if set, makes the key pair of a user who is imported with a clear password.
	FirstKeys func(ctx context.Context, password string) (*backend.Encryption, error)
}

// Service serves the import and the export of users. An imported user passes the
// same rules and hooks as one that is created by a call of its own.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	// disclosures audits the reads that give out credentials.
	disclosures *actions.DeferredWrite[backend.AuditEntry]
}

// New adds the calls to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	s.disclosures = actions.NewDeferredWrite(p, "exported credentials", func(ctx context.Context, tx *actions.Tx, entry backend.AuditEntry) error {
		return tx.Audit().Insert(ctx, &entry)
	})
	actions.HandleSlowWrite(p, api.UserImport, s.prepareImport)
	actions.HandleRead(p, api.UserExport, s.export)
	actions.HandleRead(p, api.UserExportData, s.exportData)
	return s
}
