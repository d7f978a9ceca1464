package access

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// FindProject returns the project with this slug as typed, or backend.ErrNotFound.
// It does not check that the caller may see it.
func FindProject(ctx context.Context, tables backend.Tables, slug string) (*backend.Project, error) {
	return tables.Projects().Get(ctx, backend.ProjectFilter{Slug: new(validators.Fold(slug))})
}

// HandleProjectWrite registers another topic's change to what a project owns. As with
// the project itself, the caller has the rights that the transaction finds.
func HandleProjectWrite[Request, Reply any](p *actions.Pipeline, call api.Call[Request, Reply], change func(context.Context, *actions.Tx, *Request) (Reply, error)) {
	handleWrite(p, call, change)
}

// GuardProjectDelete adds a guard that runs before a project is deleted.
func (s *Service) GuardProjectDelete(topic string, guard Hook[backend.Project]) {
	s.projectDeleteGuards.add(topic, guard)
}

// OnProjectDelete adds a reaction that runs just before a project's row is deleted.
func (s *Service) OnProjectDelete(topic string, reaction Hook[backend.Project]) {
	s.projectDeleteReactions.add(topic, reaction)
}
