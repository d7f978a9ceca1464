// Package access knows who may call, and what they may do.
package access

import (
	"context"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/sso"
)

// RightsTag is outdated by every change to who may do what.
const RightsTag cache.Tag = "rights"

// Service identifies callers, and is the calls on subjects and their rights.
type Service struct {
	Pipeline *actions.Pipeline
	// Tickets is nil where SSO is not configured.
	Tickets *sso.Verifier

	keyUses                  *actions.Errand[keyUse]
	groupJoins, groupDeletes []Hook[backend.Group]
	principalDeletes         []Hook[backend.Principal]
	tenantDeletes            []Hook[backend.Tenant]
}

// Hook runs in the transaction of a change to row. It may write, or refuse.
type Hook[Row any] func(ctx context.Context, tx *actions.Tx, row *Row) error

// OnGroupJoin runs before a group gains a member or is enabled. A topic that
// gives groups something other than permissions refuses callers who lack it.
func (s *Service) OnGroupJoin(hook Hook[backend.Group]) { s.groupJoins = append(s.groupJoins, hook) }

// OnGroupDelete runs before a group is deleted.
func (s *Service) OnGroupDelete(hook Hook[backend.Group]) {
	s.groupDeletes = append(s.groupDeletes, hook)
}

// OnPrincipalDelete runs before a principal is deleted.
func (s *Service) OnPrincipalDelete(hook Hook[backend.Principal]) {
	s.principalDeletes = append(s.principalDeletes, hook)
}

// OnTenantDelete runs before an empty tenant is deleted. Rows that name the
// tenant must go, or the hook refuse: another may take the name.
func (s *Service) OnTenantDelete(hook Hook[backend.Tenant]) {
	s.tenantDeletes = append(s.tenantDeletes, hook)
}

func runHooks[Row any](ctx context.Context, tx *actions.Tx, hooks []Hook[Row], row *Row) error {
	for _, hook := range hooks {
		if err := hook(ctx, tx, row); err != nil {
			return err
		}
	}
	return nil
}

// Register adds the credentials, the calls and the guard of accounts to the pipeline.
func (s *Service) Register() {
	p := s.Pipeline
	s.keyUses = actions.NewErrand(p, "key use", storeKeyUse)
	p.OnBearer(KeyPrefix, s.identifyKey)
	if s.Tickets != nil {
		p.OnBearer("", s.identifyTicket)
	}
}
