// Package sshca holds the certificate authorities for users' SSH keys: their
// grants, the signing, and revocation.
package sshca

import (
	"context"
	"errors"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	defaultValidSeconds = 8 * 60 * 60
	maxValidSeconds     = 366 * 24 * 60 * 60
	maxReasonChars      = 1000
)

// Options is what a Service is made from.
type Options struct{ Access *access.Service }

// Service serves the calls on SSH CAs, grants and certificates. It revokes a
// user's certificates when the user is disabled or deleted, or would expire first.
type Service struct{ pipeline *actions.Pipeline }

// New adds the calls, and the hooks that follow users and groups.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p}
	actions.HandleSlowWrite(p, api.SSHCACreate, s.createCA)
	actions.HandleWrite(p, api.SSHCAUpdate, updateCA)
	actions.HandleRead(p, api.SSHCAList, s.listCAs)
	actions.HandleWrite(p, api.SSHGrantCreate, createGrant)
	actions.HandleWrite(p, api.SSHGrantRevoke, revokeGrant)
	actions.HandleRead(p, api.SSHGrantList, s.listGrants)
	actions.HandleWrite(p, api.SSHSign, s.sign)
	actions.HandleRead(p, api.SSHCertificateList, s.listCertificates)
	actions.HandleWrite(p, api.SSHCertificateRevoke, revokeCertificate)
	p.AddCredentialKind(s.certificateKind())
	p.OnAccountChange(actions.React, "sshca", followUser)
	options.Access.OnGroupDelete("sshca", followGroupDeletion)
	return s
}

// listedUser returns the user that a list is confined to, or nil for all users.
func (s *Service) listedUser(ctx context.Context, c *actions.Call, username string) (*backend.Account, error) {
	if !c.Manages() {
		if username != "" && validators.Fold(username) != c.Caller.Username {
			return nil, actions.Lacks(c.Descriptor.Access.Permission)
		}
		username = c.Caller.Username
	} else if username == "" {
		return nil, nil
	}
	account, err := s.pipeline.CachedAccount(ctx, username)
	return account, actions.Missing("user", err)
}

// subject ties an audit entry to its user, if it has one, so that the entry's
// values are forgotten with that user.
func subject(ctx context.Context, tx *actions.Tx, object, userID string) (actions.Subject, error) {
	about := actions.Subject{Object: object}
	if userID == "" {
		return about, nil
	}
	account, err := tx.Accounts().ByID(ctx, userID)
	if errors.Is(err, backend.ErrNotFound) {
		return about, nil
	}
	about.Account = account
	return about, err
}

// validity checks a number of seconds, and returns otherwise if none was sent.
func validity(field actions.Field, seconds *int64, otherwise int64) int64 {
	if seconds == nil {
		return otherwise
	}
	if *seconds < 1 || *seconds > maxValidSeconds {
		field.Fault("must be between 1 and %d", maxValidSeconds)
	}
	return *seconds
}
