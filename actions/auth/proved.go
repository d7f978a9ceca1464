package auth

import (
	"context"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// AfterProof puts another topic's change to the call's target behind the proof
// that a change of credentials needs. Return its results from a slow write.
func AfterProof[Reply any](ctx context.Context, s *Service, c *actions.Call, given *api.Proof, change actions.Change[Reply]) (actions.Change[Reply], error) {
	p, err := s.proveOrSession(ctx, c, given)
	return proved(p, change), err
}

// freshSession is how long after its sign-in a login session counts as a fresh proof.
const freshSession = 10 * time.Minute

// AfterFreshProof is AfterProof for a change that an unattended browser must not be able
// to make. The login session of a user who has no password counts only while it is new.
func AfterFreshProof[Reply any](ctx context.Context, s *Service, c *actions.Call, given *api.Proof, change actions.Change[Reply]) (actions.Change[Reply], error) {
	return AfterProof(ctx, s, c, given, func(ctx context.Context, tx *actions.Tx) (none Reply, err error) {
		if given.CurPassword != "" {
			return change(ctx, tx)
		}
		// A session's times are rounded down, so the limit must be too.
		fresh, err := tx.Sessions().Any(ctx, backend.SessionFilter{
			ID: new(ownSession(tx.Caller, tx.Account)), CreatedAfter: new(s.rounded(tx.Now.Add(-freshSession)) - 1),
		})
		if err != nil {
			return none, err
		}
		if !fresh {
			return none, accountserver.CodeForbidden.Errorf("this needs a fresh proof: sign in again")
		}
		return change(ctx, tx)
	})
}
