package actions

import (
	"context"
	"errors"
	"maps"
	"strings"

	"accountserver/api"
	"accountserver/backend"
)

// maxAttempts bounds how often a transaction is run again after losing a race.
const maxAttempts = 8

// errRollback ends a transaction whose result is known and must not commit.
var errRollback = errors.New("rolled back on purpose")

// Perform makes a change on the server's own account, with an audit entry and
// an event under the given name, which reads like a call's path.
func (p *Pipeline) Perform(ctx context.Context, name string, change func(context.Context, *Tx) error) error {
	_, err := p.transact(ctx, p.systemCall(&api.Descriptor{Path: name, Write: true}), thenFinish(change))
	return err
}

// Housekeep is Perform for bookkeeping: it leaves no audit entry and no event.
func (p *Pipeline) Housekeep(ctx context.Context, change func(context.Context, *Tx) error) error {
	_, err := p.transact(ctx, p.systemCall(&api.Descriptor{Path: "housekeeping", Write: true, Untraced: true}), thenFinish(change))
	return err
}

// StartEpoch tells every reader that revision numbers may repeat from here on.
// It is recorded as Perform is, and works also while writes are refused.
func (p *Pipeline) StartEpoch(ctx context.Context, name string) error {
	t := p.newTransaction(p.systemCall(&api.Descriptor{Path: name, Write: true}), thenFinish(func(_ context.Context, tx *Tx) error {
		tx.Raise(strings.ReplaceAll(name, "/", "."), Subject{Object: "epoch:" + tx.NewEpoch().Epoch})
		return nil
	}))
	_, err := t.commit(ctx)
	return err
}

// RefuseWrites makes every later write fail with reason. nil lets them through again.
func (p *Pipeline) RefuseWrites(reason error) { p.writeRefusal.Store(&reason) }

func (p *Pipeline) systemCall(d *api.Descriptor) *Call {
	return &Call{Descriptor: d, Caller: System, Rules: p.Rules()}
}

func thenFinish(change func(context.Context, *Tx) error) func(context.Context, *Tx) error {
	return func(ctx context.Context, tx *Tx) error {
		if err := change(ctx, tx); err != nil {
			return err
		}
		return tx.finish(ctx, byServer)
	}
}

func (p *Pipeline) transact(ctx context.Context, c *Call, body func(context.Context, *Tx) error) (Commit, error) {
	if reason := p.writeRefusal.Load(); reason != nil && *reason != nil {
		return Commit{}, *reason
	}
	return p.newTransaction(c, body).commit(ctx)
}

// transaction runs a body in the store until it commits or fails for good. It is
// the only caller of Store.Update. Each attempt gets a new Tx, and starts from
// the faults that the call had before the first.
type transaction struct {
	pipeline        *Pipeline
	call            *Call
	body            func(context.Context, *Tx) error
	faults, denials map[string][]string
	// tx is that of the last attempt, or nil if the store never began one.
	tx *Tx
}

func (p *Pipeline) newTransaction(c *Call, body func(context.Context, *Tx) error) *transaction {
	return &transaction{pipeline: p, call: c, body: body, faults: c.faults, denials: c.denials}
}

func (t *transaction) commit(ctx context.Context) (commit Commit, err error) {
	for range maxAttempts {
		t.tx = nil
		err = t.pipeline.store.Update(ctx, t.attempt)
		if t.tx != nil && t.tx.finished && !errors.Is(err, errRollback) {
			commit = t.tx.describe()
			t.pipeline.publish(t.tx, commit, err)
		}
		if !errors.Is(err, backend.ErrStale) {
			break
		}
	}
	return commit, err
}

func (t *transaction) attempt(ctx context.Context, stored backend.Tx) (err error) {
	p := t.pipeline
	t.call.faults, t.call.denials = maps.Clone(t.faults), maps.Clone(t.denials)
	t.tx = &Tx{Tx: stored, Call: t.call, Now: p.Now(), pipeline: p}
	if t.tx.began, err = stored.Revision(ctx); err != nil {
		return err
	}
	p.expectRevision(t.tx.began)
	if err := t.body(ctx, t.tx); err != nil {
		return err
	}
	ended, err := stored.Revision(ctx)
	p.setKnownRevision(ended)
	return err
}

// publish follows an attempt whose body ran to its end. failure is the commit's.
func (p *Pipeline) publish(tx *Tx, commit Commit, failure error) {
	p.invalidations.Invalidate(tx.tags...)
	if failure != nil {
		// The write may or may not have committed, so the next revision could be another process's.
		p.setKnownRevision(backend.Revision{})
		return
	}
	if tx.revision.Number != 0 {
		// A reader that waits for this write may have come after a reload.
		for _, hook := range p.Current().commitHooks {
			hook(commit)
		}
	}
	for _, then := range tx.afterCommit {
		then()
	}
}
