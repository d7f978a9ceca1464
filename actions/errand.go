package actions

import (
	"context"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
)

const errandTimeout = 5 * time.Second

// Errand is a small write that a request causes but whose reply does not depend
// on it, such as the audit entry of a refusal. It is named and carries plain
// data, so that a node which cannot write can hand it to one that can.
type DeferredWrite[Payload any] struct {
	pipeline *Pipeline
	name     string
	change   func(context.Context, *Tx, Payload) error
}

// Courier takes an errand for another node, and reports whether it did.
type Courier func(name string, payload []byte) bool

type errands struct {
	errandsByName map[string]func(context.Context, []byte) error
	courier       Courier
}

// NewDeferredWrite registers an errand. change runs as Housekeep does.
func NewDeferredWrite[Payload any](p *Pipeline, name string, change func(context.Context, *Tx, Payload) error) *DeferredWrite[Payload] {
	e := &DeferredWrite[Payload]{p, name, change}
	if p.errandsByName == nil {
		p.errandsByName = map[string]func(context.Context, []byte) error{}
	}
	p.errandsByName[name] = func(ctx context.Context, encoded []byte) error {
		var payload Payload
		if err := json.Unmarshal(encoded, &payload); err != nil {
			return fmt.Errorf("the errand %s is malformed", name)
		}
		return e.perform(ctx, payload)
	}
	return e
}

// Run does the errand, or hands it on, also if the request has gone. A failure
// is logged.
func (e *DeferredWrite[Payload]) Run(ctx context.Context, payload Payload) {
	if courier := e.pipeline.courier; courier != nil {
		if encoded, err := encode(payload); err == nil && courier(e.name, encoded) {
			return
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), errandTimeout)
	defer cancel()
	if err := e.perform(ctx, payload); err != nil {
		e.pipeline.Log.Error("a side write was lost", "errand", e.name, "error", err)
	}
}

func (e *DeferredWrite[Payload]) perform(ctx context.Context, payload Payload) error {
	return e.pipeline.Housekeep(ctx, func(ctx context.Context, tx *Tx) error { return e.change(ctx, tx, payload) })
}

// OnErrand offers each errand to courier before doing it here.
func (p *Pipeline) OnErrand(courier Courier) { p.courier = courier }

// RunErrand does an errand that another node's courier brought.
func (p *Pipeline) RunErrand(ctx context.Context, name string, payload []byte) error {
	run := p.errandsByName[name]
	if run == nil {
		return fmt.Errorf("no errand is named %q", name)
	}
	return run(ctx, payload)
}
