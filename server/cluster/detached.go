package cluster

import (
	"context"
	"crypto/sha256"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

const (
	ticketCacheBytes = 16 << 20
	// ticketCallerBytes is roughly the memory of one caller that has no grants.
	ticketCallerBytes = 700
)

// Detach returns the context for a read on a detached follower. A read that needs
// SQL then fails with backend.ErrElsewhere.
func Detach(ctx context.Context) context.Context {
	return backend.WithSource(ctx, backend.SourceElsewhere)
}

// IdentifyDetached is Pipeline.Identify for a follower that has the leader's
// directory but not its database. It knows SSO tickets alone, and none of their
// users' grants, so it admits only those calls whose success no grant could
// change. Everything else fails with backend.ErrElsewhere.
func (n *Node) IdentifyDetached(ctx context.Context, call *api.Descriptor, credential actions.Credential) (*actions.Caller, error) {
	tickets := n.tickets.Load()
	if tickets == nil || !tickets.pipeline.IsTicket(credential) {
		return nil, backend.ErrElsewhere
	}
	caller := tickets.identify(ctx, credential)
	if caller == nil || !caller.IsAdmin() && call.Target == "" {
		return nil, backend.ErrElsewhere
	}
	return caller, nil
}

// ticketCallers remembers the callers that were found without SQL. They lack
// their grants, so they are kept apart from the pipeline's own.
type ticketCallers struct {
	pipeline *actions.Pipeline
	byDigest cache.Cache[[sha256.Size]byte, *actions.Caller]
}

func newTicketCallers(p *actions.Pipeline, maxAge time.Duration) *ticketCallers {
	return &ticketCallers{p, cache.New[[sha256.Size]byte, *actions.Caller](p.Invalidations(), ticketCacheBytes, maxAge)}
}

// identify returns nil for any failure, and leaves it to the leader to say why.
func (t *ticketCallers) identify(ctx context.Context, credential actions.Credential) *actions.Caller {
	key := sha256.Sum256([]byte(credential.Bearer))
	caller, err := t.byDigest.Get(ctx, key, func(ctx context.Context) (loaded cache.Loaded[*actions.Caller], err error) {
		if loaded.Value, err = t.pipeline.IdentifyUncached(backend.WithSource(ctx, backend.SourceBlank), credential); err == nil {
			loaded.Tags, loaded.Bytes = loaded.Value.Tags, ticketCallerBytes
		}
		return loaded, err
	})
	if err != nil || !caller.Expires.IsZero() && !t.pipeline.Now().Before(caller.Expires) {
		t.byDigest.Forget(key)
		return nil
	}
	return caller
}

func (t *ticketCallers) close() {
	if t != nil {
		t.byDigest.Close()
	}
}
