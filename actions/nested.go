package actions

import (
	"context"
	"strings"

	"accountserver"
	"accountserver/api"
)

// Nest makes another write within a transaction, for the same caller and with every
// check that the write has when it is called alone. Its changes are audited under the
// outer call, and its events keep their own type. The write must have been registered
// with HandleWrite. If it fails, the caller must undo what it did, as Tx.Try does.
func Nest[Request, Reply any](ctx context.Context, tx *Tx, call api.Call[Request, Reply], request *Request) (reply Reply, err error) {
	e := tx.pipeline.endpoints[call.Path]
	if e == nil || e.handler.(*handler[Request, Reply]).nested == nil {
		return reply, accountserver.CodeInvalid.Errorf("this server does not offer the call %s", call.Path)
	}
	outer, outerAccount, notes := tx.Call, tx.Account, len(tx.notes)
	defer func() { tx.Call, tx.Account = outer, outerAccount }()
	c := &Call{Descriptor: &e.Descriptor, Caller: outer.Caller, RequestID: outer.RequestID, Rules: outer.Rules}
	if err := e.check(c, Input{Caller: c.Caller, Options: api.Options{DryRun: outer.DryRun()}}, request); err != nil {
		return reply, err
	}
	if tx.Call, tx.Account = c, nil; e.Target != "" {
		account, err := c.targetKey().find(ctx, tx)
		if err := c.authorise(ctx, tx, account, err); err != nil {
			return reply, err
		}
	}
	if err = tx.loadTarget(ctx); err == nil {
		reply, err = e.handler.(*handler[Request, Reply]).nested(ctx, tx, request)
	}
	if err == nil {
		err = tx.checkProofWasTaken(ctx)
	}
	for i := notes; i < len(tx.notes); i++ {
		if tx.notes[i].eventType == "" {
			tx.notes[i].eventType = strings.ReplaceAll(call.Path, "/", ".")
		}
	}
	if faults := c.Err(); faults != nil {
		return reply, faults
	}
	return reply, err
}
