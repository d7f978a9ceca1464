package userparts

import (
	"context"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// Source is one query to a database of the operator's.
type Source struct {
	Name  string
	Query Query
	// Permission admits its holders in the user's tenant, and Owner the user itself.
	Permission accountserver.Permission
	Owner      bool
	// UsesEmail admits only those who hold Permission everywhere. A contact address is
	// unique only within a tenant, whose administrator can call any address verified.
	UsesEmail bool
	Timeout   time.Duration
}

// Query finds the rows about a user.
type Query interface {
	// Rows returns when ctx ends. truncated says that there are more rows than its limits let through.
	Rows(ctx context.Context, about Subject) (rows []api.SourceRow, truncated bool, err error)
}

// Subject is what a query may ask by. It holds nothing that a user can choose without
// proof, since that would show it the rows of others.
type Subject struct {
	Username, UserID, Tenant string
	UID                      int64
	// Email is the contact address if that is verified, and otherwise "".
	Email     string
	Mailboxes []string
}

func subjectOf(account *backend.Account) Subject {
	subject := Subject{Username: account.Name, UserID: account.ID, Tenant: account.Tenant, UID: account.UID}
	if account.EmailVerified {
		subject.Email = account.Email
	}
	for _, r := range account.Resources {
		if r.Type == accountserver.ResourceEmail {
			subject.Mailboxes = append(subject.Mailboxes, r.Name)
		}
	}
	return subject
}

func (g *gathering) readSources(ctx context.Context, sources []Source) {
	subject := subjectOf(g.call.Account)
	g.reply.Sources = map[string][]api.SourceRow{}
	for _, source := range sources {
		access := api.Access{Permission: source.Permission, Scoped: !source.UsesEmail, Owner: source.Owner && !source.UsesEmail}
		g.start("sources."+source.Name, access, func() (func(), bool, error) {
			ctx, cancel := context.WithTimeout(ctx, source.Timeout)
			defer cancel()
			rows, truncated, err := source.Query.Rows(ctx, subject)
			return func() { g.reply.Sources[source.Name] = append([]api.SourceRow{}, rows...) }, truncated, err
		})
	}
}
