package actions

import (
	"context"
	"errors"
	"time"

	"accountserver"
	"accountserver/backend"
)

const (
	replyLifetime          = 24 * time.Hour
	maxIdempotencyKeyBytes = 255
)

// retry is a request with an idempotency key. A nil one is a request without.
type retry struct {
	pipeline    *Pipeline
	id, request string
}

// retryOf passes over a dry run, which neither uses up a key nor is answered by one.
func (p *Pipeline) retryOf(c *Call, in Input) *retry {
	if len(in.IdempotencyKey) > maxIdempotencyKeyBytes {
		addFault(&c.malformed, "Idempotency-Key", "must be at most 255 bytes long")
	}
	if in.IdempotencyKey == "" || c.options.DryRun {
		return nil
	}
	who := c.Caller
	return &retry{
		pipeline: p,
		id:       p.Keyring.MAC("idempotency key", []byte(who.Actor), []byte(who.UserID), []byte(who.Credential), []byte(in.IdempotencyKey)),
		request:  p.Keyring.MAC("idempotent request", []byte(c.Descriptor.Path), in.Body),
	}
}

func (r *retry) label() string { return "replies/" + r.id }

func (r *retry) firstReply(ctx context.Context, tables backend.Tables) (out Output, found bool, err error) {
	if r == nil {
		return out, false, nil
	}
	stored, err := tables.Replies().Get(ctx, backend.ReplyFilter{ID: &r.id})
	switch {
	case errors.Is(err, backend.ErrNotFound):
		return out, false, nil
	case err != nil:
		return out, false, err
	case stored.ExpiresAt.Passed(r.pipeline.Now()):
		return out, false, nil
	case stored.Request != r.request:
		return out, false, accountserver.CodeConflict.Errorf("this Idempotency-Key was used for another request")
	}
	body, err := r.pipeline.Keyring.Open(stored.Body, r.label())
	return Output{Body: body, Revision: stored.Revision}, err == nil, err
}

// keep seals every reply, so that no call has to say whether it holds a secret.
func (r *retry) keep(ctx context.Context, tx *Tx, out Output) error {
	if r == nil {
		return nil
	}
	expires := tx.Now.Add(replyLifetime)
	if tx.Descriptor.Untraced {
		expires = expires.Truncate(replyLifetime).Add(replyLifetime)
	}
	return tx.Replies().Put(ctx, &backend.Reply{
		ID: r.id, Request: r.request, Body: r.pipeline.Keyring.Seal(out.Body, r.label()),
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
