package auth

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
)

// AfterProof puts another topic's change to the call's target behind the proof
// that a change of credentials needs. Return its results from a slow write.
func AfterProof[Reply any](ctx context.Context, s *Service, c *actions.Call, given *api.Proof, change actions.Change[Reply]) (actions.Change[Reply], error) {
	p, err := s.proveOrSession(ctx, c, given)
	return proved(p, change), err
}
