package actions

import (
	"context"
	"sync"
	"sync/atomic"

	"accountserver"
	"accountserver/backend"
	"accountserver/backend/cache"
)

// freshness keeps the caches true to the store. This process's own writes
// invalidate what they touch. A write by any other process shows only as a
// revision that this one did not make, and so empties the caches.
type freshness struct {
	invalidations cache.Invalidations
	drops         atomic.Uint64

	mutex sync.Mutex
	// known is the revision up to which the caches have been told of every write.
	known backend.Revision
}

// Invalidations is for whoever keeps a cache of its own, or learns of writes
// that were made elsewhere.
func (p *Pipeline) Invalidations() *cache.Invalidations { return &p.invalidations }

// DropCaches invalidates everything that is cached.
func (p *Pipeline) DropCaches() {
	p.invalidations.InvalidateAll()
	p.drops.Add(1)
}

// CacheDrops returns how often DropCaches has run.
func (p *Pipeline) CacheDrops() uint64 { return p.drops.Load() }

// expectRevision drops the caches if a transaction finds the store at another
// revision than the last one left it at.
func (p *Pipeline) expectRevision(found backend.Revision) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if found != p.known {
		p.DropCaches()
		p.known = found
	}
}

func (p *Pipeline) setKnownRevision(revision backend.Revision) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.known = revision
}

// Refresh drops the caches if another process has written to the store. How
// often it is called bounds how stale they can be.
func (p *Pipeline) Refresh(ctx context.Context) error {
	stored, err := p.Read().Revision(ctx)
	if err != nil {
		return err
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !p.known.Covers(stored) {
		p.DropCaches()
		p.known = stored
	}
	return nil
}

// ParseMinRevision reads the revision that a caller wants its read to reflect.
func ParseMinRevision(text string) (backend.Revision, error) {
	revision, err := backend.ParseRevision(text)
	if err != nil {
		return revision, accountserver.CodeInvalid.Errorf("Account-Min-Revision must be the Account-Revision of a reply, unchanged")
	}
	return revision, nil
}

// Await returns once reads reflect the write at a revision. It is only for a
// process whose store takes the writes, and so has all that there are.
func (p *Pipeline) Await(ctx context.Context, wanted backend.Revision) error {
	p.mutex.Lock()
	reached := p.known.Covers(wanted)
	p.mutex.Unlock()
	if reached {
		return nil
	}
	return p.Refresh(ctx)
}

// ForRead returns the context for a call that changes nothing, which may then be
// answered by the store's read replica.
func (p *Pipeline) ForRead(ctx context.Context) context.Context {
	if !p.readReplica {
		return ctx
	}
	return backend.WithSource(ctx, backend.SourceReplica)
}

var errMayBeRevoked = accountserver.CodeUnavailable.Errorf("this node cannot tell whether the credential still holds: try again")

// MayBeStale reports whether RequireCurrent could fail, for a read to which even
// making the tags would be a cost.
func (c *Call) MayBeStale() bool { return c.stale != nil }

// RequireCurrent returns unavailable if the store is known to lack a write that
// may have changed something with these tags. A read that checks a credential
// asks before it answers, so that it cannot accept one that has been revoked.
func (c *Call) RequireCurrent(tags ...cache.Tag) error {
	if c.stale != nil && c.stale(tags...) {
		return errMayBeRevoked
	}
	return nil
}
