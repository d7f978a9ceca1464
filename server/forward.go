package server

import (
	"context"
	"net/http"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/server/cluster"
)

// answerAsFollower answers a read here if that is safe, and has the leader answer
// everything else. Where the first choice is unavailable, a read tries the other.
func (s *Server) answerAsFollower(ctx context.Context, f *cluster.Follower, inv *invocation) (actions.Output, error) {
	if inv.descriptor().Write {
		return s.forward(ctx, inv)
	}
	if inv.MinRevision != "" {
		var reached bool
		err := s.withMinRevision(inv, func(wanted backend.Revision) error {
			reached = f.Reached(ctx, wanted)
			return nil
		})
		if err != nil {
			return actions.Output{}, err
		}
		if !reached {
			return s.forward(ctx, inv)
		}
	}
	if f.Lagging(ctx) {
		return s.answerWhileLagging(ctx, f, inv)
	}
	out, err := s.answerLocally(s.followerContext(ctx, f), inv)
	if unavailable(err) {
		return s.forward(ctx, inv)
	}
	return out, err
}

// answerWhileLagging prefers the leader. Without it, the store here is better than
// nothing, except to a credential that one of the missing writes may have revoked.
func (s *Server) answerWhileLagging(ctx context.Context, f *cluster.Follower, inv *invocation) (actions.Output, error) {
	out, fromLeader := s.forward(ctx, inv)
	if !unavailable(fromLeader) {
		return out, fromLeader
	}
	inv.stale = f.Stale
	out, err := s.answerLocally(s.followerContext(ctx, f), inv)
	if unavailable(err) {
		return out, fromLeader
	}
	return out, err
}

func (s *Server) followerContext(ctx context.Context, f *cluster.Follower) context.Context {
	if f.Detached() {
		return cluster.Detach(ctx)
	}
	return s.Pipeline.ForRead(ctx)
}

func unavailable(err error) bool {
	return err != nil && actions.Public(err).Code == accountserver.CodeUnavailable
}

// forward has the leader identify the caller, and serve the call.
func (s *Server) forward(ctx context.Context, inv *invocation) (out actions.Output, err error) {
	// An unknown caller must not hold a forwarding slot while its body arrives. So either
	// a small body is read first, or the leader is first asked who is calling.
	mustIdentify := inv.Policy != nil || inv.mayBeLarge() || !s.readUnidentified(ctx, inv)
	if !s.forwarding.tryAcquire() {
		return out, errBusy
	}
	defer s.forwarding.release()
	request := cluster.Request{
		Path: inv.descriptor().Path, RequestID: inv.RequestID, IdempotencyKey: inv.IdempotencyKey, MinRevision: inv.MinRevision,
		Credential: inv.Credential, HasTicket: inv.hasTicket,
	}
	if mustIdentify {
		if inv.caller, err = s.Node.IdentifyAtLeader(ctx, request); err != nil {
			return out, err
		}
		if err := s.applyPolicyAndRead(ctx, inv, s.forwarding); err != nil {
			return out, err
		}
	}
	if request.Body, err = inv.body.data, inv.body.err; inv.typed != nil {
		request.Body, err = inv.typed.encode(inv.Options)
	}
	if err != nil {
		return out, err
	}
	result, err := s.Node.Forward(ctx, request, inv.descriptor().Write)
	if result.Actor != "" {
		inv.Connection.identified(result.Actor)
	}
	switch {
	case err != nil:
		return out, err
	case result.Err != nil:
		return out, result.Err
	case inv.typed != nil:
		return out, inv.typed.takeReply(result.Output.Body)
	}
	return result.Output, nil
}

func (s *Server) handlePeers() {
	for path, handler := range s.Node.PeerHandlers(peerHost{s}) {
		s.HandlePath(path, func(w http.ResponseWriter, r *http.Request, from Origin) {
			ctx, cancel := context.WithTimeout(r.Context(), s.RequestTimeout)
			defer cancel()
			if err := handler(w, r.WithContext(ctx), from.Connection.identifiedAsPeer); err != nil {
				s.Fail(w, err)
			}
		})
	}
}

// peerHost is the leader's end of forwarding. It implements cluster.Host.
type peerHost struct{ *Server }

// ServeForwarded applies no policy: the follower has applied that of its listener.
func (h peerHost) ServeForwarded(ctx context.Context, request cluster.Request) (result cluster.Result) {
	route := h.routes[request.Path]
	if route == nil {
		return cluster.Result{Err: cluster.ErrUnknownCall}
	}
	inv := &invocation{
		Origin: Origin{Credential: request.Credential, RequestID: request.RequestID, IdempotencyKey: request.IdempotencyKey, MinRevision: request.MinRevision},
		route:  route, body: requestBody{data: request.Body, size: int64(len(request.Body))}, forwarded: true, hasTicket: request.HasTicket,
	}
	out, refusal := h.invoke(ctx, inv)
	if result.Err, result.NotLeading = refusal, inv.notLeading; refusal == nil {
		if result.Output = out; route.endpoint.Write && out.Commit == nil {
			result.Output.Commit = &actions.Commit{}
		}
	}
	if inv.caller != nil {
		result.Actor = inv.caller.Actor
	}
	return result
}

func (h peerHost) IdentifyForwarded(ctx context.Context, request cluster.Request) (*actions.Caller, *accountserver.Error) {
	if !h.inflight.tryAcquire() {
		return nil, h.publicError(errBusy, request.RequestID)
	}
	defer h.inflight.release()
	caller, err := h.Pipeline.Identify(ctx, request.Credential)
	if err != nil {
		return nil, h.publicError(err, request.RequestID)
	}
	return caller, nil
}
