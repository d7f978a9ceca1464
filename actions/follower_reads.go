package actions

import (
	"context"
	"crypto/sha256"
	"slices"
	"strings"
	"time"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

// noticeWait lets a notice, or a replica, catch up with a client that is quick
// to read what it wrote.
const noticeWait = 20 * time.Millisecond

// Reached reports whether reads here are sure to reflect the write whose
// Account-Revision is given. If not, the leader must answer.
func (f *Follower) Reached(ctx context.Context, revision string) (bool, error) {
	wanted, err := parseMinRevision(revision)
	// A directory has no revision to compare.
	if err != nil || f.pipeline.directory {
		return false, err
	}
	reached := func(lastTry bool) bool {
		f.mutex.Lock()
		defer f.mutex.Unlock()
		if !f.shared || !f.stored.Covers(wanted) {
			return false
		}
		if lastTry || time.Since(f.toldAt) > maxSilence {
			f.closeGap(wanted.Number)
		}
		return f.accounted >= wanted.Number
	}
	if reached(false) || f.lookBriefly(ctx) && reached(false) {
		return true, nil
	}
	time.Sleep(noticeWait)
	return f.lookBriefly(ctx) && reached(true), nil
}

// lookBriefly leaves a request the time to ask the leader instead.
func (f *Follower) lookBriefly(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	return f.Look(ctx) == nil
}

// Lagging reports whether the leader should answer reads if it can: the store
// lacks a write that this node forwarded, or has lacked another for too long.
func (f *Follower) Lagging(ctx context.Context) bool {
	return f.lagging.Load() && (!f.lookBriefly(ctx) || f.lagging.Load())
}

// Detached reports whether this node's SQL database is not known to be the
// leader's. Its reads must then run under Detach.
func (f *Follower) Detached() bool { return f.detached.Load() }

// Detach returns a context in which a read that needs SQL is unavailable.
func (f *Follower) Detach(ctx context.Context) context.Context {
	return backend.WithSource(ctx, backend.SourceElsewhere)
}

// IdentifyDetached is Identify without SQL. It knows SSO tickets alone, and none
// of their users' grants, so it admits only those calls whose success no grant
// could change. Everything else is unavailable.
func (f *Follower) IdentifyDetached(ctx context.Context, call *api.Descriptor, credential Credential) (*Caller, error) {
	p := f.pipeline
	stored := func(kind bearerKind) bool {
		return kind.prefix != "" && strings.HasPrefix(credential.Bearer, kind.prefix)
	}
	if !p.directory || credential.Bearer == "" || slices.ContainsFunc(p.bearers, stored) {
		return nil, backend.ErrElsewhere
	}
	key := sha256.Sum256([]byte(credential.Bearer))
	caller, err := p.ticketHolders.Get(ctx, key, func(ctx context.Context) (cache.Loaded[*Caller], error) {
		caller, err := p.findCaller(backend.WithSource(ctx, backend.SourceBlank), credential)
		if err != nil {
			return cache.Loaded[*Caller]{}, err
		}
		return cache.Loaded[*Caller]{Value: caller, Tags: caller.Tags, Bytes: 700}, nil
	})
	if err != nil || !caller.Expires.IsZero() && !p.now().Before(caller.Expires) {
		p.ticketHolders.Forget(key)
		return nil, backend.ErrElsewhere
	}
	if !caller.IsAdmin() && call.Target == "" {
		return nil, backend.ErrElsewhere
	}
	return caller, nil
}
