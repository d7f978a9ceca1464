package actions

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// Nest makes another write within a transaction, for the same caller and with every
// check that the write has when it is called alone. Its changes are audited under the
// outer call, and its events keep their own type. The write must have been registered
// with HandleWrite. If it fails, the caller must undo what it did, as Tx.Try does.
func Nest[Request, Reply any](ctx context.Context, tx *Tx, call api.Call[Request, Reply], request *Request) (reply Reply, err error) {
	e := tx.pipeline.endpoints[call.Path]
	if e == nil || e.handler.(*handler[Request, Reply]).nested == nil {
		return reply, errNotOffered(call.Path)
	}
	c, err := e.nestedCall(ctx, tx, tx.Call, request)
	if err != nil {
		return reply, err
	}
	return runNested(ctx, tx, c, func(ctx context.Context, tx *Tx) (Reply, error) {
		return e.handler.(*handler[Request, Reply]).nested(ctx, tx, request)
	})
}

// PrepareNested is Nest for a write that has slow work, such as hashing a password. Call
// it while the outer write prepares, and run its Change in that write's transaction.
func PrepareNested[Request, Reply any](ctx context.Context, p *Pipeline, outer *Call, call api.Call[Request, Reply], request *Request) (Change[Reply], error) {
	e := p.endpoints[call.Path]
	if e == nil || !e.Write {
		return nil, errNotOffered(call.Path)
	}
	prepared, err := e.nestedCall(ctx, p.Read(), outer, request)
	if err != nil {
		return nil, err
	}
	change, err := e.handler.(*handler[Request, Reply]).prepare(ctx, prepared, request)
	if faults := prepared.Err(); faults != nil && !errors.Is(err, accountserver.CodeForbidden) {
		return nil, faults
	}
	return func(ctx context.Context, tx *Tx) (Reply, error) { return runNested(ctx, tx, prepared.Fork(), change) }, err
}

func errNotOffered(path string) error {
	return accountserver.CodeInvalid.Errorf("this server does not offer the call %s", path)
}

// nestedCall checks a request, and authorises the outer call's caller against its target.
func (e *Endpoint) nestedCall(ctx context.Context, tables backend.Tables, outer *Call, request any) (*Call, error) {
	c := &Call{Descriptor: &e.Descriptor, Caller: outer.Caller, RequestID: outer.RequestID, Rules: outer.Rules}
	if err := e.check(c, Input{Caller: c.Caller, Options: api.Options{DryRun: outer.DryRun()}}, request); err != nil || e.Target == "" {
		return c, err
	}
	account, err := c.targetKey().find(ctx, tables)
	return c, c.authorise(ctx, tables, account, err)
}

func runNested[Reply any](ctx context.Context, tx *Tx, c *Call, change Change[Reply]) (reply Reply, err error) {
	outer, outerAccount, notes, eventType := tx.Call, tx.Account, len(tx.notes), eventTypeOf(c.Descriptor.Path)
	defer func() { tx.Call, tx.Account = outer, outerAccount }()
	tx.Call, tx.Account = c, nil
	if err = tx.loadTarget(ctx); err == nil {
		reply, err = changeAs(ctx, tx, eventType, change)
	}
	if err == nil {
		err = tx.checkProofWasTaken(ctx)
	}
	for i := notes; i < len(tx.notes); i++ {
		tx.notes[i].eventType = cmp.Or(tx.notes[i].eventType, eventType)
	}
	if faults := c.Err(); faults != nil {
		return reply, faults
	}
	return reply, err
}

// changeAs runs a nested change. If that stores its target, the account gets an event of this type.
func changeAs[Reply any](ctx context.Context, tx *Tx, eventType string, change Change[Reply]) (Reply, error) {
	if tx.Account == nil {
		return change(ctx, tx)
	}
	target := tx.editsByID[tx.Account.ID]
	before := target.saved
	reply, err := change(ctx, tx)
	if err == nil && target.saved != before && !slices.Contains(target.eventTypes, eventType) {
		target.eventTypes = append(target.eventTypes, eventType)
	}
	return reply, err
}

func eventTypeOf(path string) string { return strings.ReplaceAll(path, "/", ".") }

// NoteAs is Note for a change whose event has the type of the call at path, whichever call makes it.
func NoteAs[View any](tx *Tx, path string, subject Subject, before, after *View) {
	Note(tx, subject, before, after)
	tx.notes[len(tx.notes)-1].eventType = eventTypeOf(path)
}

// withNestedEvents gives an account's note the types of the nested writes that changed it.
// One has the difference, and each of the others an entry and an event with no fields.
func withNestedEvents(n note, e *edit) (notes []note) {
	if e.original == nil || e.saved == nil || len(e.eventTypes) == 0 {
		return []note{n}
	}
	n.eventType = cmp.Or(n.eventType, e.eventTypes[len(e.eventTypes)-1])
	notes = append(notes, n)
	for _, eventType := range e.eventTypes {
		if eventType != n.eventType {
			notes = append(notes, note{Subject: n.Subject, shards: n.shards, eventType: eventType})
		}
	}
	return notes
}
