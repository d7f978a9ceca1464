package actions

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"

	"accountserver/backend"
)

// DeferredWrite is a small write that a request causes but whose reply does not
// depend on it, such as the audit entry of a refusal. It has a name and carries
// plain data, so that it can wait in a queue and be made by another process.
type DeferredWrite[Payload any] struct {
	pipeline *Pipeline
	name     string
	change   func(context.Context, *Tx, Payload) error
}

type deferredWrites struct {
	deferredByName map[string]func(ctx context.Context, payload []byte) error
	// divert is nil, or reports whether it took a write for later.
	divert func(name string, payload []byte) bool
}

// NewDeferredWrite registers a kind of deferred write. change runs as Housekeep
// does. The name and the payload's JSON travel between nodes, and must stay.
func NewDeferredWrite[Payload any](p *Pipeline, name string, change func(context.Context, *Tx, Payload) error) *DeferredWrite[Payload] {
	w := &DeferredWrite[Payload]{p, name, change}
	if p.deferredByName == nil {
		p.deferredByName = map[string]func(context.Context, []byte) error{}
	}
	p.deferredByName[name] = func(ctx context.Context, encoded []byte) error {
		var payload Payload
		if err := json.Unmarshal(encoded, &payload); err != nil {
			return fmt.Errorf("the deferred write %s is malformed", name)
		}
		return w.commit(ctx, payload)
	}
	return w
}

// Start has the write made or queued, also if the request ends, and does not wait for
// it. A call that shows its result begins with AwaitDeferredWrites. A failure is logged.
func (w *DeferredWrite[Payload]) Start(ctx context.Context, payload Payload) { w.start(ctx, payload) }

// Run is Start, and then waits for the write while the store keeps up: for
// maxDeferredWait at most, and not at all if an earlier one is overdue.
func (w *DeferredWrite[Payload]) Run(ctx context.Context, payload Payload) {
	if done := w.start(ctx, payload); done != nil {
		w.pipeline.pending.await(ctx, done)
	}
}

// start returns nil if there is nothing to wait for.
func (w *DeferredWrite[Payload]) start(ctx context.Context, payload Payload) (done <-chan struct{}) {
	p := w.pipeline
	if w.diverted(payload) {
		return nil
	}
	return p.pending.start(ctx, func(ctx context.Context) error { return w.commit(ctx, payload) }, func(err error) {
		// This process may have stopped taking writes since it was offered this one.
		if errors.Is(err, backend.ErrNotLeader) && w.diverted(payload) {
			return
		}
		p.Log.Error("a deferred write was lost", "name", w.name, "error", err)
	})
}

func (w *DeferredWrite[Payload]) diverted(payload Payload) bool {
	if w.pipeline.divert == nil {
		return false
	}
	encoded, err := encode(payload)
	return err == nil && w.pipeline.divert(w.name, encoded)
}

// AwaitDeferredWrites waits, as Run does, for those that this process has begun.
func (p *Pipeline) AwaitDeferredWrites(ctx context.Context) { p.pending.await(ctx, p.pending.all()...) }

func (w *DeferredWrite[Payload]) commit(ctx context.Context, payload Payload) error {
	return w.pipeline.Housekeep(ctx, func(ctx context.Context, tx *Tx) error { return w.change(ctx, tx, payload) })
}

// DivertDeferredWrites offers each deferred write to take, which reports whether
// it has taken it. It must then see to it that RunDeferredWrite is called.
func (p *Pipeline) DivertDeferredWrites(take func(name string, payload []byte) bool) { p.divert = take }

// RunDeferredWrite makes a write that was diverted, here or in another process.
func (p *Pipeline) RunDeferredWrite(ctx context.Context, name string, payload []byte) error {
	run := p.deferredByName[name]
	if run == nil {
		return fmt.Errorf("no deferred write is named %q", name)
	}
	return run(ctx, payload)
}
