package actions

import (
	"sync/atomic"
	"time"

	"accountserver/backend"
	"accountserver/internal/clock"
)

// lasting is what outlives a configuration. A reload makes a new Pipeline with new
// topics, while the calls that are under way finish on the old one. The two share
// this, so each one's caches hear of the other's writes.
type lasting struct {
	store       backend.Store
	readReplica bool
	now         func() time.Time
	clock       *clock.Watch
	// writeRefusal points to nil, or is nil, while writes are taken.
	writeRefusal atomic.Pointer[error]
	pending      pendingWrites
	freshness
	current atomic.Pointer[Pipeline]
}

// Activate puts a pipeline that replaces another in force. Its topics must all have been added.
func (p *Pipeline) Activate() { p.current.Store(p) }

// Current returns the pipeline that is in force: p, or the last to replace it. It is for
// whoever outlives a configuration, and needs its calls, tasks or kinds of credential.
func (p *Pipeline) Current() *Pipeline { return p.current.Load() }
