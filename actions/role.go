package actions

import (
	"context"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

var (
	errFollowing = accountserver.CodeUnavailable.Errorf("this node is a follower, and does not write")
	// promotion is the one write that a follower makes.
	promotion = &api.Descriptor{Path: "host/promote", Write: true}
)

// Following returns the node's state as a follower, or nil if it leads.
func (p *Pipeline) Following() *Follower { return p.follower.Load() }

// Follow makes this node a follower, which knows nothing yet of its store: every
// later write is refused.
func (p *Pipeline) Follow(options FollowOptions) {
	f := &Follower{pipeline: p, seeded: options.Seeded, heardAt: time.Now()}
	f.restart(backend.Revision{Epoch: options.LeaderEpoch}, false)
	p.setFollower(f)
}

// Lead makes this node a leader. It starts a new epoch, since its store may lack
// the last writes of the leader before it. If that fails, nothing has changed.
func (p *Pipeline) Lead(ctx context.Context) error {
	err := p.perform(ctx, promotion, func(_ context.Context, tx *Tx) error {
		tx.Raise("host.promote", Subject{Object: "epoch:" + tx.NewEpoch().Epoch})
		return nil
	})
	if err == nil {
		p.setFollower(nil)
	}
	return err
}

func (p *Pipeline) setFollower(f *Follower) {
	if before := p.follower.Swap(f); before != nil {
		before.mutex.Lock()
		before.retired = true
		before.mutex.Unlock()
	}
	p.dropCaches()
	p.invalidations.Suspend(false)
}

// Position returns the store's revision, as a Commit that covers no write. It
// repeats the last mark, for a follower that missed the notice which had it.
func (p *Pipeline) Position(ctx context.Context) (Commit, error) {
	p.mutex.Lock()
	mark, markedAt := p.lastMark, p.markedAt
	p.mutex.Unlock()
	revision, err := p.Read().Revision(ctx)
	position := Commit{After: revision.Number, Revision: revision}
	if revision.Covers(markedAt) {
		position.Mark = mark
	}
	return position, err
}

// ForRead returns the context for a call that changes nothing, which may then be
// answered by a read replica.
func (p *Pipeline) ForRead(ctx context.Context) context.Context {
	if !p.readReplica {
		return ctx
	}
	return backend.WithSource(ctx, backend.SourceReplica)
}
