package actions

import (
	"context"
	"errors"
	"time"

	"accountserver/api"
	"accountserver/backend"
)

const (
	replyLifetime          = 24 * time.Hour
	maxIdempotencyKeyBytes = 255
)

// idempotency ties a write to its idempotency key: the first reply is stored with
// the write, and a repeat of the request gets that reply and changes nothing. Its
// methods take a nil receiver for a request that has no key.
type idempotency struct {
	pipeline *Pipeline
	// id is a keyed digest of the caller and its key; request, of the path and body.
	id, request string
}

// newIdempotency returns nil for a dry run too, which neither uses up a key nor
// is answered by one.
func (p *Pipeline) newIdempotency(c *Call, key string, body []byte) *idempotency {
	if len(key) > maxIdempotencyKeyBytes {
		addFault(&c.malformed, "Idempotency-Key", "must be at most 255 bytes long")
	}
	if key == "" || c.options.DryRun {
		return nil
	}
	who := c.Caller
	return &idempotency{
		pipeline: p,
		id:       p.Keyring.MAC("idempotency key", []byte(who.Actor), []byte(who.UserID), []byte(who.Credential), []byte(key)),
		request:  p.Keyring.MAC("idempotent request", []byte(c.Descriptor.Path), body),
	}
}

func (i *idempotency) label() string { return "replies/" + i.id }

func (i *idempotency) storedReply(ctx context.Context, tables backend.Tables) (out Output, found bool, err error) {
	if i == nil {
		return out, false, nil
	}
	stored, err := tables.Replies().Get(ctx, backend.ReplyFilter{ID: &i.id})
	switch {
	case errors.Is(err, backend.ErrNotFound):
		return out, false, nil
	case err != nil:
		return out, false, err
	case stored.ExpiresAt.Passed(i.pipeline.Now()):
		return out, false, nil
	case stored.Request != i.request:
		return out, false, ConflictAt(api.HeaderIdempotencyKey, "this Idempotency-Key was used for another request")
	}
	body, err := i.pipeline.Keyring.Open(stored.Body, i.label())
	return Output{Body: body, Revision: stored.Revision}, err == nil, err
}

// storeReply seals every reply, so that no call has to say whether it holds a secret.
func (i *idempotency) storeReply(ctx context.Context, tx *Tx, out Output) error {
	if i == nil {
		return nil
	}
	expires := tx.Now.Add(replyLifetime)
	if tx.Descriptor.Untraced {
		expires = expires.Truncate(replyLifetime).Add(replyLifetime)
	}
	return tx.Replies().Put(ctx, &backend.Reply{
		ID: i.id, Request: i.request, Body: i.pipeline.Keyring.Seal(out.Body, i.label()),
		Revision: out.Revision, UserID: tx.replyOwner(), ExpiresAt: backend.TimeOf(expires),
	})
}

// replyOwner is the user with whose deletion the reply must go.
func (tx *Tx) replyOwner() string {
	for _, e := range tx.edits {
		if e.saved != nil {
			return e.saved.ID
		}
	}
	for _, n := range tx.notes {
		if n.Account != nil {
			return n.Account.ID
		}
	}
	return ""
}
