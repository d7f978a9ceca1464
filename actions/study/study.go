// Package study keeps what a research study knows of its participants: their
// external identifiers and their consents. Neither is part of the account, so
// reading a user loads none of it, and each has permissions of its own.
//
// The exported functions check no permission: that is left to their callers.
package study

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxTextChars = 255

// Options is what a Service is made from. The topic needs nothing but the pipeline.
type Options struct{}

// Service serves the calls on identifiers and consents. Both are deleted with
// their user, and identifiers move with it to another tenant.
type Service struct{ pipeline *actions.Pipeline }

// New adds the calls and the hook on accounts to the pipeline.
func New(p *actions.Pipeline, _ Options) *Service {
	s := &Service{pipeline: p}
	p.OnAccountChange(actions.React, "study", followAccount)

	actions.HandleWrite(p, api.IdentifierSet, setIdentifier)
	actions.HandleWrite(p, api.IdentifierDelete, deleteIdentifier)
	actions.HandleRead(p, api.IdentifierList, s.listIdentifiers)
	actions.HandleRead(p, api.IdentifierFind, s.findIdentifier)

	actions.HandleWrite(p, api.ConsentSign, sign)
	actions.HandleWrite(p, api.ConsentWithdraw, withdraw)
	actions.HandleRead(p, api.ConsentList, s.listConsents)
	actions.HandleRead(p, api.ConsentGetSignature, s.getSignature)
	return s
}

func followAccount(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	switch {
	case before == nil:
		return nil
	case after == nil:
		return forget(ctx, tx, before.ID)
	case before.Tenant != after.Tenant:
		return moveIdentifiers(ctx, tx, after)
	}
	return nil
}

func forget(ctx context.Context, tx *actions.Tx, userID string) error {
	if _, err := tx.Identifiers().Delete(ctx, backend.IdentifierFilter{UserID: &userID}); err != nil {
		return err
	}
	if _, err := tx.SignatureChunks().Delete(ctx, backend.SignatureChunkFilter{UserID: &userID}); err != nil {
		return err
	}
	_, err := tx.Consents().Delete(ctx, backend.ConsentFilter{UserID: &userID})
	return err
}

func requiredText(field actions.Field, given string) string {
	text, err := validators.Text(given, maxTextChars)
	if field.Check(err) && text == "" {
		field.Fault("must not be empty")
	}
	return text
}
