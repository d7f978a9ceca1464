package actions

import (
	"context"
	"errors"
	"maps"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// maxAttempts bounds how often a change is run again after losing a race.
const maxAttempts = 8

var (
	errWrongKind = errors.New("has a handler of the wrong kind")
	// errRollback ends a transaction whose reply is known and must not commit.
	errRollback = errors.New("rolled back on purpose")
)

// Change is the part of a write that runs in the transaction. It may run more
// than once, holds up every other write, and must touch nothing but tx.
type Change[Reply any] func(ctx context.Context, tx *Tx) (Reply, error)

// HandleWrite registers the function behind a write that has no slow work.
func HandleWrite[Request, Reply any](p *Pipeline, call api.Call[Request, Reply], change func(context.Context, *Tx, *Request) (Reply, error)) {
	HandleSlowWrite(p, call, func(_ context.Context, _ *Call, request *Request) (Change[Reply], error) {
		return func(ctx context.Context, tx *Tx) (Reply, error) { return change(ctx, tx, request) }, nil
	})
}

// HandleSlowWrite registers a write in two parts. prepare holds no lock: it
// validates, does what is slow, and returns the change. The request may have
// faults already, so it asks Call.Err before the slow work.
func HandleSlowWrite[Request, Reply any](p *Pipeline, call api.Call[Request, Reply], prepare func(context.Context, *Call, *Request) (Change[Reply], error)) {
	e := p.register(call.Descriptor)
	if !e.Write {
		e.fault = errWrongKind
	}
	e.serve = func(ctx context.Context, c *Call, in Input) (Output, error) {
		var request Request
		if err := decode(e, c, in, &request); err != nil {
			return Output{}, err
		}
		retry := p.retryOf(c, in)
		out, err := p.write(ctx, c, retry, func() (Change[[]byte], error) {
			change, err := prepare(ctx, c, &request)
			return func(ctx context.Context, tx *Tx) ([]byte, error) {
				reply, err := change(ctx, tx)
				if err != nil {
					return nil, err
				}
				return encode(reply)
			}, err
		})
		// What went wrong with faulty values follows from those faults.
		if faults := c.Err(); err != nil && faults != nil && !errors.Is(err, accountserver.CodeForbidden) {
			err = faults
		}
		return out, err
	}
}

func (p *Pipeline) write(ctx context.Context, c *Call, retry *retry, prepare func() (Change[[]byte], error)) (Output, error) {
	if first, found, err := retry.firstReply(ctx, p.Read()); found || err != nil {
		return first, err
	}
	var change Change[[]byte]
	var err error
	if c.Descriptor.Target != "" {
		err = c.authorise(c.targetKey().find(ctx, p.Read()))
	}
	if err == nil {
		change, err = prepare()
	}
	if err != nil {
		// The first request may have just committed, and so caused this refusal.
		if first, found, _ := retry.firstReply(ctx, p.Read()); found {
			return first, nil
		}
		return Output{}, err
	}
	var out Output
	commit, err := p.transact(ctx, c, func(ctx context.Context, tx *Tx) error {
		first, found, err := retry.firstReply(ctx, tx)
		if found {
			out = first
			return errRollback
		}
		if err != nil {
			return err
		}
		if out, err = tx.run(ctx, change); err != nil {
			return err
		}
		return retry.keep(ctx, tx, out)
	})
	if errors.Is(err, errRollback) {
		return out, nil
	}
	out.Commit = &commit
	return out, err
}

// run takes a call's change from loading its target to its audit entry.
func (tx *Tx) run(ctx context.Context, change Change[[]byte]) (out Output, err error) {
	before, err := tx.Revision(ctx)
	if err != nil {
		return out, err
	}
	if err := tx.loadTarget(ctx); err != nil {
		return out, err
	}
	if out.Body, err = change(ctx, tx); err != nil {
		return out, err
	}
	if tx.options.IfVersion != nil && !tx.versionChecked {
		tx.At("if_version").Fault("is taken only by a write to a user that exists, or to its resources")
	}
	if err := tx.finish(ctx, true); err != nil {
		return out, err
	}
	if tx.options.DryRun {
		out.Revision = before.String()
		return out, errRollback
	}
	out.Revision = tx.revision.String()
	return out, nil
}

// loadTarget authorises again: the account may have changed hands since.
func (tx *Tx) loadTarget(ctx context.Context) error {
	if tx.Descriptor.Target == "" {
		return nil
	}
	prepared := tx.Call.Account
	account, err := tx.targetKey().find(ctx, tx)
	if err == nil && account.ID != prepared.ID {
		err = backend.ErrNotFound
	}
	if err := tx.authorise(account, err); err != nil {
		return err
	}
	tx.Account, err = tx.Edit(account)
	return err
}

// Perform makes a change on the server's own account, with an audit entry and
// an event under the given name, which reads like a call's path.
func (p *Pipeline) Perform(ctx context.Context, name string, change func(context.Context, *Tx) error) error {
	return p.perform(ctx, &api.Descriptor{Path: name, Write: true}, change)
}

// Housekeep is Perform for bookkeeping: it leaves no audit entry and no event.
func (p *Pipeline) Housekeep(ctx context.Context, change func(context.Context, *Tx) error) error {
	return p.perform(ctx, &api.Descriptor{Path: "housekeeping", Write: true, Untraced: true}, change)
}

func (p *Pipeline) perform(ctx context.Context, d *api.Descriptor, change func(context.Context, *Tx) error) error {
	_, err := p.transact(ctx, &Call{Descriptor: d, Caller: System, Rules: p.Rules()}, func(ctx context.Context, tx *Tx) error {
		if err := change(ctx, tx); err != nil {
			return err
		}
		return tx.finish(ctx, false)
	})
	return err
}

// transact is the only caller of Store.Update.
func (p *Pipeline) transact(ctx context.Context, c *Call, run func(context.Context, *Tx) error) (commit Commit, err error) {
	if p.Following() != nil && c.Descriptor != promotion {
		return commit, errFollowing
	}
	faults, denials := c.faults, c.denials
	for range maxAttempts {
		var tx *Tx
		var after int64
		err = p.store.Update(ctx, func(ctx context.Context, stored backend.Tx) error {
			c.faults, c.denials = maps.Clone(faults), maps.Clone(denials)
			tx = &Tx{Tx: stored, Call: c, Now: p.Now(), pipeline: p}
			return p.track(ctx, stored, func(before backend.Revision) error {
				after = before.Number
				return run(ctx, tx)
			})
		})
		if tx != nil && tx.finished {
			commit = tx.commit(after)
			p.publish(tx, commit, err)
		}
		if !errors.Is(err, backend.ErrStale) {
			break
		}
	}
	return commit, err
}
