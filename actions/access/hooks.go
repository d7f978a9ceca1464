package access

import (
	"cmp"
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/backend"
)

// Hook runs inside the transaction of a change to a group, a project or a tenant. As with
// accounts, a guard may refuse the change and writes nothing, and a reaction
// keeps other data in step and judges no authority.
type Hook[Row any] func(ctx context.Context, tx *actions.Tx, row *Row) error

// OnGroupDelete adds a reaction that runs just before a group's row is deleted.
func (s *Service) OnGroupDelete(topic string, reaction Hook[backend.Group]) {
	s.groupDeleteReactions.add(topic, reaction)
}

// GuardTenantDelete adds a guard that runs before an empty tenant is deleted. A
// topic refuses while its rows name the tenant, since a new one may take the name.
func (s *Service) GuardTenantDelete(topic string, guard Hook[backend.Tenant]) {
	s.tenantDeleteGuards.add(topic, guard)
}

// hooks run in the alphabetical order of their topics, so the order of wiring
// does not decide which refusal a caller sees.
type hooks[Row any] []topicHook[Row]

type topicHook[Row any] struct {
	topic string
	run   Hook[Row]
}

func (h *hooks[Row]) add(topic string, hook Hook[Row]) {
	*h = append(*h, topicHook[Row]{topic, hook})
	slices.SortStableFunc(*h, func(a, b topicHook[Row]) int { return cmp.Compare(a.topic, b.topic) })
}

func (h hooks[Row]) run(ctx context.Context, tx *actions.Tx, row *Row) error {
	for _, hook := range h {
		if err := hook.run(ctx, tx, row); err != nil {
			return err
		}
	}
	return nil
}
