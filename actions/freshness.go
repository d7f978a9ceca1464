package actions

import (
	"context"
	"errors"
	"sync"

	"accountserver"
	"accountserver/backend"
	"accountserver/backend/cache"
)

// Commit is a write that this node made, or may have made.
type Commit struct {
	Revision backend.Revision
	// Tags name what it changed.
	Tags []cache.Tag
}

// freshness keeps the caches true to the store. This node's own writes outdate
// what they touch. Any other process's write shows as a revision that this node
// did not make, and outdates everything.
type freshness struct {
	ledger      cache.Ledger
	commitHooks []func(Commit)

	mutex sync.Mutex
	// accounted is the revision up to which every write is one of ours, or has
	// already outdated the caches.
	accounted backend.Revision
}

// Ledger is for a topic that keeps a cache of its own.
func (p *Pipeline) Ledger() *cache.Ledger { return &p.ledger }

// OnCommit tells hook of each write that raised the revision, before it is
// acknowledged. hook must not block, and may see writes out of order.
func (p *Pipeline) OnCommit(hook func(Commit)) { p.commitHooks = append(p.commitHooks, hook) }

// track runs a transaction's body, and notes the revisions before and after.
func (p *Pipeline) track(ctx context.Context, stored backend.Tx, body func() error) error {
	before, err := stored.Revision(ctx)
	if err != nil {
		return err
	}
	p.mutex.Lock()
	if before != p.accounted {
		p.ledger.OutdateAll()
		p.accounted = before
	}
	p.mutex.Unlock()
	if err := body(); err != nil {
		return err
	}
	after, err := stored.Revision(ctx)
	p.mutex.Lock()
	p.accounted = after
	p.mutex.Unlock()
	return err
}

// publish follows a transaction whose body ran to its end.
func (p *Pipeline) publish(tx *Tx, outcome error) {
	if errors.Is(outcome, errRollback) {
		return
	}
	p.ledger.Outdate(tx.tags...)
	if outcome != nil {
		// Whether it committed is not known, so neither is whose the next revision is.
		p.mutex.Lock()
		p.accounted = backend.Revision{}
		p.mutex.Unlock()
		return
	}
	if tx.revision.Number != 0 {
		for _, hook := range p.commitHooks {
			hook(Commit{Revision: tx.revision, Tags: tx.tags})
		}
	}
	for _, then := range tx.afterCommit {
		then()
	}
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
	if stored.Epoch != p.accounted.Epoch || stored.Number > p.accounted.Number {
		p.ledger.OutdateAll()
		p.accounted = stored
	}
	return nil
}

// Await returns once reads reflect the write whose Account-Revision is given.
func (p *Pipeline) Await(ctx context.Context, revision string) error {
	wanted, err := backend.ParseRevision(revision)
	if err != nil {
		return accountserver.CodeInvalid.Errorf("Account-Min-Revision must be the Account-Revision of a reply, unchanged")
	}
	p.mutex.Lock()
	reached := wanted.Epoch == p.accounted.Epoch && wanted.Number <= p.accounted.Number
	p.mutex.Unlock()
	if reached {
		return nil
	}
	// This node reads the store that takes the writes, which has all there is.
	return p.Refresh(ctx)
}
