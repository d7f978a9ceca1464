package actions

import (
	"context"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
)

const deferredWriteTimeout = 5 * time.Second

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

// Run makes the write or has it queued, also if the request has ended. A failure
// is logged.
func (w *DeferredWrite[Payload]) Run(ctx context.Context, payload Payload) {
	if divert := w.pipeline.divert; divert != nil {
		if encoded, err := encode(payload); err == nil && divert(w.name, encoded) {
			return
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), deferredWriteTimeout)
	defer cancel()
	if err := w.commit(ctx, payload); err != nil {
		w.pipeline.Log.Error("a deferred write was lost", "name", w.name, "error", err)
	}
}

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
