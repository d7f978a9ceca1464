package actions

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
)

// Change is the part of a write that runs in the transaction. It may run more
// than once, holds up every other write, and must touch nothing but tx.
type Change[Reply any] func(ctx context.Context, tx *Tx) (Reply, error)

// HandleWrite registers the function behind a write that has no slow work.
func HandleWrite[Request, Reply any](p *Pipeline, call api.Call[Request, Reply], change func(context.Context, *Tx, *Request) (Reply, error)) {
	HandleSlowWrite(p, call, func(_ context.Context, _ *Call, request *Request) (Change[Reply], error) {
		return func(ctx context.Context, tx *Tx) (Reply, error) { return change(ctx, tx, request) }, nil
	})
	p.endpoints[call.Path].handler.(*handler[Request, Reply]).nested = change
}

// HandleSlowWrite registers a write in two parts. prepare holds no lock: it
// validates, does what is slow, and returns the change. The request may have
// faults already, so it asks Call.Err before the slow work.
func HandleSlowWrite[Request, Reply any](p *Pipeline, call api.Call[Request, Reply], prepare func(context.Context, *Call, *Request) (Change[Reply], error)) {
	h := &handler[Request, Reply]{prepare: prepare}
	h.asJSON = func(ctx context.Context, c *Call, request *Request) (Output, error) {
		w := &write{pipeline: p, call: c, action: &typedAction[Request, Reply]{prepareChange: prepare, request: request}}
		return w.run(ctx)
	}
	// A write's reply is always JSON first, since that is what is stored for a retry.
	h.asValue = func(ctx context.Context, c *Call, request *Request) (none Reply, err error) {
		out, err := h.asJSON(ctx, c, request)
		if err != nil {
			return none, err
		}
		return DecodeReply[Reply](out.Body)
	}
	p.register(call.Descriptor, true, h)
}

// action is a topic's part of one write: prepare runs once, before the
// transaction, and apply runs inside it and returns the reply.
type action interface {
	prepare(ctx context.Context, c *Call) error
	apply(ctx context.Context, tx *Tx) ([]byte, error)
}

type typedAction[Request, Reply any] struct {
	prepareChange func(context.Context, *Call, *Request) (Change[Reply], error)
	request       *Request
	change        Change[Reply]
}

func (a *typedAction[Request, Reply]) prepare(ctx context.Context, c *Call) (err error) {
	a.change, err = a.prepareChange(ctx, c, a.request)
	return err
}

func (a *typedAction[Request, Reply]) apply(ctx context.Context, tx *Tx) ([]byte, error) {
	reply, err := a.change(ctx, tx)
	if err != nil {
		return nil, err
	}
	return encode(reply)
}

// write takes one admitted request to its commit. It first prepares with no lock
// held, and then runs one transaction, which checks again whatever could have
// changed in between: the idempotency key, and the caller's reach over the target.
type write struct {
	pipeline *Pipeline
	call     *Call
	action   action
	// out is the reply, as the last attempt at the transaction left it.
	out Output
	// nextPart is what the last attempt gave to Tx.Continue, or nil.
	nextPart func()
}

func (w *write) run(ctx context.Context) (Output, error) {
	err := w.prepareAndCommit(ctx)
	// An action that ran on faulty values may fail in any way. The faults are the cause.
	if faults := w.call.Err(); err != nil && faults != nil && !errors.Is(err, accountserver.CodeForbidden) {
		err = faults
	}
	return w.out, err
}

func (w *write) prepareAndCommit(ctx context.Context) error {
	if replayed, err := w.replay(ctx, w.pipeline.Read()); replayed || err != nil {
		return err
	}
	if err := w.prepare(ctx); err != nil {
		// An earlier copy of this request may have just committed, and so caused the refusal.
		if replayed, _ := w.replay(ctx, w.pipeline.Read()); replayed {
			return nil
		}
		return err
	}
	for {
		commit, err := w.pipeline.transact(ctx, w.call, w.inTransaction)
		if err != nil && !errors.Is(err, errRollback) || w.nextPart == nil {
			if errors.Is(err, errRollback) {
				return nil
			}
			w.out.Commit = &commit
			return err
		}
		w.nextPart()
		if !w.call.options.DryRun {
			// As with one transaction, a caller who goes away does not stop what has begun.
			ctx = context.WithoutCancel(ctx)
		}
	}
}

// Continue makes this transaction one part of a write that is too large for one. The
// part commits with its audit entries, or in a dry run is rolled back. Then advance is
// called, and the change runs again in a new transaction. Only the last part's reply
// counts. Parts that have committed stay if a later one fails, so the call must bear
// being repeated.
func (tx *Tx) Continue(advance func()) { tx.nextPart = advance }

// replay takes the stored reply of an earlier request with the same idempotency
// key, and reports whether there was one.
func (w *write) replay(ctx context.Context, tables backend.Tables) (replayed bool, err error) {
	w.out, replayed, err = w.call.idempotency.storedReply(ctx, tables)
	return replayed, err
}

func (w *write) prepare(ctx context.Context) error {
	if c := w.call; c.Descriptor.Target != "" {
		tables := w.pipeline.Read()
		account, err := c.targetKey().find(ctx, tables)
		if err := c.authorise(ctx, tables, account, err); err != nil {
			return err
		}
	}
	return w.action.prepare(pwhash.WithShare(ctx, pwhash.Share{Tenant: w.call.Caller.Tenant}), w.call)
}

// inTransaction returns errRollback for a replay and for a dry run, which have a
// reply and must change nothing.
func (w *write) inTransaction(ctx context.Context, tx *Tx) (err error) {
	w.nextPart = nil
	if replayed, err := w.replay(ctx, tx); err != nil {
		return err
	} else if replayed {
		return errRollback
	}
	if err := tx.loadTarget(ctx); err != nil {
		return err
	}
	if w.out.Body, err = w.action.apply(ctx, tx); err != nil {
		return err
	}
	if err := tx.checkProofWasTaken(ctx); err != nil {
		return err
	}
	if tx.options.IfVersion != nil && !tx.versionChecked {
		tx.At("if_version").Fault("is taken only by a write to a user that exists, or to its resources")
	}
	if tx.nextPart != nil {
		return w.endPart(ctx, tx)
	}
	if err := tx.finish(ctx, byCaller); err != nil {
		return err
	}
	if tx.options.DryRun {
		w.out.Revision = tx.began.String()
		return errRollback
	}
	w.out.Revision = tx.revision.String()
	return tx.idempotency.storeReply(ctx, tx, w.out)
}

// endPart stores no reply, and leaves no entry for a part that changed nothing.
func (w *write) endPart(ctx context.Context, tx *Tx) error {
	w.nextPart = func() {
		// The version is that of the first account, which this part has checked.
		w.call.options.IfVersion = nil
		tx.nextPart()
	}
	if err := tx.finish(ctx, byServer); err != nil || !tx.options.DryRun {
		return err
	}
	return errRollback
}

// loadTarget authorises again: the account may have changed hands since prepare. It
// also checks rank, before the action can have any effect, and whether or not it will.
func (tx *Tx) loadTarget(ctx context.Context) error {
	if tx.Descriptor.Target == "" {
		return nil
	}
	prepared := tx.Call.Account
	account, err := tx.targetKey().find(ctx, tx)
	if err == nil && account.ID != prepared.ID {
		err = backend.ErrNotFound
	}
	if err := tx.authorise(ctx, tx, account, err); err != nil {
		return err
	}
	if effect := tx.Descriptor.Effect; effect != api.EffectOpenOnProof {
		if err := tx.CheckRank(ctx, effect, account); err != nil {
			return err
		}
	}
	tx.Account, err = tx.Edit(account)
	return err
}
