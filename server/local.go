package server

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/validators"
)

var (
	errGrantsUnknown = accountserver.CodeUnavailable.Errorf("only the leader knows this caller's grants")
	errPasswordStale = accountserver.CodeUnavailable.Errorf("only the leader knows this user's password")
)

func (s *Server) answerAsLeader(ctx context.Context, inv *invocation) (actions.Output, error) {
	// This comes first, since the credential itself may be as new as that write.
	if inv.MinRevision != "" && !inv.Credential.Empty() {
		err := s.withMinRevision(inv, func(wanted backend.Revision) error { return s.Pipeline.Await(ctx, wanted) })
		if err != nil {
			return actions.Output{}, err
		}
	}
	if !inv.descriptor().Write {
		ctx = s.Pipeline.ForRead(ctx)
	}
	return s.answerLocally(ctx, inv)
}

// withMinRevision runs a wait for the request's MinRevision. The wait may use the
// store, so it takes a slot as a call does.
func (s *Server) withMinRevision(inv *invocation, wait func(backend.Revision) error) error {
	if !s.inflight.tryAcquire() {
		return errBusy
	}
	defer s.inflight.release()
	wanted, err := actions.ParseMinRevision(inv.MinRevision)
	if err != nil {
		return err
	}
	return wait(wanted)
}

// answerLocally answers from this node's own store.
func (s *Server) answerLocally(ctx context.Context, inv *invocation) (out actions.Output, err error) {
	if !s.inflight.tryAcquire() {
		return out, errBusy
	}
	defer s.inflight.release()
	if inv.caller, err = s.identify(ctx, inv); err != nil {
		return out, err
	}
	if err := s.applyPolicyAndRead(ctx, inv, s.inflight); err != nil {
		return out, err
	}
	if inv.typed != nil {
		return out, inv.typed.serve(ctx, inv.input())
	}
	return inv.route.endpoint.ServeJSON(ctx, inv.input(), inv.body.data)
}

// detached reports whether the request must do without this node's SQL database.
func detached(ctx context.Context) bool { return backend.SourceOf(ctx) == backend.SourceElsewhere }

func (s *Server) identify(ctx context.Context, inv *invocation) (*actions.Caller, error) {
	if detached(ctx) {
		return s.Node.IdentifyDetached(ctx, inv.descriptor(), inv.Credential)
	}
	// Checked against a store that is behind, a new password would count as a wrong guess.
	if given := inv.Credential.Password; given != nil && inv.stale != nil && inv.stale(actions.AccountTag(validators.Fold(given.Username))) {
		return nil, errPasswordStale
	}
	return s.Pipeline.Identify(ctx, inv.Credential)
}

// applyPolicyAndRead takes a request from the moment that its caller is known until its
// body has been read. holding is the semaphore of which it has a slot meanwhile.
func (s *Server) applyPolicyAndRead(ctx context.Context, inv *invocation, holding semaphore) error {
	inv.Connection.identified(inv.caller.Actor)
	if inv.Policy != nil {
		err := inv.Policy(ctx, inv.descriptor(), inv.caller, inv.Credential)
		if err != nil && detached(ctx) {
			return errGrantsUnknown
		}
		if err != nil {
			return err
		}
	}
	// A large body that had to be read for its ticket is not decoded for a caller who
	// may not make the call. A small one is, so that the refusal's audit entry has its target.
	if len(inv.body.data) > MaxBody {
		if err := inv.route.endpoint.Admit(ctx, inv.input()); err != nil {
			return err
		}
	}
	return s.readIdentified(ctx, inv, inv.caller.Actor, holding)
}
