package actions

import (
	"cmp"
	"context"
	"slices"

	"accountserver/backend"
)

// Phase says when a hook on accounts runs. Every guard has passed before the
// first reaction runs, so a reaction never acts on a change that is not allowed.
type Phase int

// The phases, in their order.
const (
	// Guard hooks judge a change. They may refuse it, and write nothing.
	Guard Phase = iota
	// React hooks keep other data in step with a change. They may change the
	// account further and write other rows. An error undoes the whole write.
	React
)

// AccountHook sees each change to an account just before it is stored, inside
// its transaction, whichever call made it. before is nil for a new account, and
// after is nil for a deleted one.
type AccountHook func(ctx context.Context, tx *Tx, before, after *backend.Account) error

type accountHook struct {
	phase Phase
	topic string
	run   AccountHook
}

// OnAccountChange adds a topic's hook to a phase. Within a phase, hooks run in
// the alphabetical order of their topics, so the order of wiring decides nothing.
func (p *Pipeline) OnAccountChange(phase Phase, topic string, hook AccountHook) {
	p.accountHooks = append(p.accountHooks, accountHook{phase, topic, hook})
	slices.SortStableFunc(p.accountHooks, func(a, b accountHook) int {
		return cmp.Or(cmp.Compare(a.phase, b.phase), cmp.Compare(a.topic, b.topic))
	})
}

// EventHook sees each event inside the transaction that raises it.
type EventHook func(ctx context.Context, tx *Tx, epoch string, event backend.Event) error

// OnEvent adds a hook.
func (p *Pipeline) OnEvent(hook EventHook) { p.eventHooks = append(p.eventHooks, hook) }

// OnCommit tells hook of each write that raised the revision, before it is
// acknowledged. hook must not block, and may see writes out of order.
func (p *Pipeline) OnCommit(hook func(Commit)) { p.commitHooks = append(p.commitHooks, hook) }
