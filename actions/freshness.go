package actions

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"accountserver"
	"accountserver/backend"
	"accountserver/backend/cache"
)

// Commit is a write that this node made, or may have made.
type Commit struct {
	// The write has the revisions above After, up to Revision.
	After    int64
	Revision backend.Revision
	// Tags name what it changed.
	Tags []cache.Tag
	Mark Mark
}

// Mark is the last account that a write changed, if any, as it left it. It shows
// whether a directory, which has no revision, has that write.
type Mark struct {
	ID      string
	Version int64
	Deleted bool
	// Number is the revision of that write.
	Number int64
}

func (tx *Tx) commit(after int64) Commit {
	c := Commit{After: after, Revision: tx.revision, Tags: tx.tags}
	for _, e := range tx.edits {
		switch e.saved {
		case e.original:
		case nil:
			c.Mark = Mark{ID: e.original.ID, Deleted: true, Number: tx.revision.Number}
		default:
			c.Mark = Mark{ID: e.saved.ID, Version: e.saved.Version, Number: tx.revision.Number}
		}
	}
	return c
}

// freshness keeps the caches true to the store. This node's own writes invalidate
// what they touch. Any other process's write shows as a revision that this node
// did not make, and invalidates everything.
type freshness struct {
	invalidations cache.Invalidations
	commitHooks   []func(Commit)
	drops         atomic.Uint64
	// follower, while set, does this work instead.
	follower atomic.Pointer[Follower]

	mutex sync.Mutex
	// accounted is the revision up to which every write is one of ours, or has
	// already invalidated the caches.
	accounted backend.Revision
	// lastMark is that of this node's last write to an account, at markedAt.
	lastMark Mark
	markedAt backend.Revision
}

// Invalidations is for a topic that keeps a cache of its own.
func (p *Pipeline) Invalidations() *cache.Invalidations { return &p.invalidations }

// CacheDrops returns how often everything cached was dropped.
func (p *Pipeline) CacheDrops() uint64 { return p.drops.Load() }

func (p *Pipeline) dropCaches() {
	p.invalidations.InvalidateAll()
	p.drops.Add(1)
}

// track runs a transaction's body, and notes the revisions before and after.
func (p *Pipeline) track(ctx context.Context, stored backend.Tx, body func(before backend.Revision) error) error {
	before, err := stored.Revision(ctx)
	if err != nil {
		return err
	}
	p.mutex.Lock()
	if before != p.accounted {
		p.dropCaches()
		p.accounted = before
	}
	p.mutex.Unlock()
	if err := body(before); err != nil {
		return err
	}
	after, err := stored.Revision(ctx)
	p.mutex.Lock()
	p.accounted = after
	p.mutex.Unlock()
	return err
}

// publish follows a transaction whose body ran to its end.
func (p *Pipeline) publish(tx *Tx, commit Commit, outcome error) {
	if errors.Is(outcome, errRollback) {
		return
	}
	p.invalidations.Invalidate(tx.tags...)
	if outcome != nil {
		// Whether it committed is not known, so neither is whose the next revision is.
		p.mutex.Lock()
		p.accounted = backend.Revision{}
		p.mutex.Unlock()
		return
	}
	if tx.revision.Number != 0 {
		p.keepMark(commit)
		for _, hook := range p.commitHooks {
			hook(commit)
		}
	}
	for _, then := range tx.afterCommit {
		then()
	}
}

func (p *Pipeline) keepMark(commit Commit) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if commit.Mark.ID != "" && !p.markedAt.Covers(commit.Revision) {
		p.lastMark, p.markedAt = commit.Mark, commit.Revision
	}
}

// Refresh drops the caches if another process has written to the store. How
// often it is called bounds how stale they can be.
func (p *Pipeline) Refresh(ctx context.Context) error {
	if f := p.Following(); f != nil {
		return f.tick(ctx)
	}
	stored, err := p.Read().Revision(ctx)
	if err != nil {
		return err
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !p.accounted.Covers(stored) {
		p.dropCaches()
		p.accounted = stored
	}
	return nil
}

func parseMinRevision(text string) (backend.Revision, error) {
	revision, err := backend.ParseRevision(text)
	if err != nil {
		return revision, accountserver.CodeInvalid.Errorf("Account-Min-Revision must be the Account-Revision of a reply, unchanged")
	}
	return revision, nil
}

// Await returns once a leader's reads reflect the write whose Account-Revision is given.
func (p *Pipeline) Await(ctx context.Context, revision string) error {
	wanted, err := parseMinRevision(revision)
	if err != nil {
		return err
	}
	p.mutex.Lock()
	reached := p.accounted.Covers(wanted)
	p.mutex.Unlock()
	if reached {
		return nil
	}
	// This node reads the store that takes the writes, which has all there is.
	return p.Refresh(ctx)
}
