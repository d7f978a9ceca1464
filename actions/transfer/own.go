package transfer

import (
	"context"
	"maps"
	"slices"

	"accountserver/actions/study"
	"accountserver/api"
	"accountserver/backend"
)

// ownKinds is the kinds of record that a user may have of itself. A kind that is not
// listed is withheld, since it may hold what administrators wrote for each other.
var ownKinds = []string{
	"acme_certificate", "api_key", "audit_entry", "deletion", "expiry", "former_name", "grant", "identity", "last_login", "login_country",
	"login_device", "login_entry", "member", "pki_certificate", "project_role", "session", "ssh_certificate",
}

// ownAuditFields say what happened to a user, and not who did it or why.
var ownAuditFields = []string{"time", "call_path", "outcome", "fields"}

// ExportOwn is what a user may have of its own data. The caller decides whether it may have any.
func ExportOwn(ctx context.Context, tables backend.Tables, account *backend.Account) (reply api.UserExportDataReply, err error) {
	if reply.User, err = portable(account); err != nil {
		return reply, err
	}
	// A study may depend on its subjects not knowing their identifiers.
	reply.Withheld = []string{"identifiers"}
	if reply.User.Consents, err = nilIfEmpty(study.Consents(ctx, tables, account.ID)); err != nil {
		return reply, err
	}
	reply.Records = credentialRecords(account.Credentials)
	for _, table := range userTables() {
		if !slices.Contains(ownKinds, table.kind) {
			reply.Withheld = append(reply.Withheld, table.kind)
			continue
		}
		records, err := table.about(ctx, tables, account)
		if err != nil {
			return reply, err
		}
		for _, record := range records {
			// This gives a membership its group's name.
			if _, err := placeRecord(ctx, tables, record, account); err != nil {
				return reply, err
			}
			if record.Kind == "audit_entry" {
				if record.Fields["user_id"] != account.ID {
					// It goes by the name alone, which may have been another's.
					continue
				}
				maps.DeleteFunc(record.Fields, func(name, _ string) bool { return !slices.Contains(ownAuditFields, name) })
			}
			reply.Records = append(reply.Records, record)
		}
	}
	return reply, nil
}
