// Package users creates, reads, changes and deletes users.
package users

import (
	"context"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/actions/resources"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
	"accountserver/validators"
)

// Options is what a Service is made from.
type Options struct {
	Resources *resources.Service
	Jobs      *jobs.Runner
	Hasher    *pwhash.Hasher
	// Lifetime is how long a new or renewed user lasts; 0 is for ever.
	Lifetime time.Duration
	// FirstKeys, if set, makes the key pair of a user who is created with a password.
	FirstKeys func(ctx context.Context, password string) (*backend.Encryption, error)
}

// Service serves the calls on users. It only changes the account: what other
// topics keep about a user follows through their hooks, in the same transaction.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	renames  *jobs.Kind[oldName]
}

// New adds the calls to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	actions.HandleSlowWrite(p, api.UserCreate, s.create)
	actions.HandleRead(p, api.UserSearch, s.Search)
	p.Every(time.Minute, "index users", s.buildIndex)
	actions.HandleWrite(p, api.UserUpdate, update)
	actions.HandleWrite(p, api.UserRename, rename)
	s.renames = jobs.Handle(options.Jobs, "user.rename", jobs.Policy{Timeout: time.Hour, Parallel: 1}, s.finishRename)
	p.OnAccountChange(actions.React, "users", s.followRename)
	actions.HandleWrite(p, api.UserDisable, disable)
	actions.HandleWrite(p, api.UserEnable, enable)
	actions.HandleWrite(p, api.UserRenewUntil, s.renew)
	actions.HandleWrite(p, api.UserDelete, remove)
	actions.HandleWrite(p, api.UserReleaseName, releaseName)
	return s
}

func saved(ctx context.Context, tx *actions.Tx) (api.UserReply, error) {
	err := tx.Save(ctx, tx.Account)
	return api.UserReply{User: actions.ViewUser(tx.Account)}, err
}

func disable(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (api.UserReply, error) {
	tx.Account.Status, tx.Account.DisabledFor = accountserver.UserInactive, ""
	return saved(ctx, tx)
}

func enable(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (api.UserReply, error) {
	tx.Account.Status = accountserver.UserActive
	reply, err := saved(ctx, tx)
	if tx.Account.ExpiresAt.Passed(tx.Now) {
		reply.Warnings = []string{"the user has expired, so it cannot sign in and will be disabled again: renew it, or give it a later expires_at"}
	}
	return reply, err
}

// setExpiry brings back a user whom only its expiry had disabled.
func setExpiry(account *backend.Account, end backend.Time, now time.Time) {
	account.ExpiresAt = end
	if account.DisabledFor == backend.DisabledByExpiry && !end.Passed(now) {
		account.Status = accountserver.UserActive
	}
}

func remove(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (api.Empty, error) {
	return api.Empty{}, tx.Delete(ctx, tx.Account)
}

func releaseName(ctx context.Context, tx *actions.Tx, request *api.UserReleaseNameRequest) (reply api.UserReleaseNameReply, err error) {
	var filter backend.HoldFilter
	var subject actions.Subject
	switch name, addr := validators.Fold(request.Username), validators.Fold(request.Addr); {
	case (name == "") == (addr == ""):
		tx.At("username").Fault("or else addr is required, but not both")
		return reply, tx.Err()
	case name != "":
		filter.Owner = new(actions.HoldDigest(backend.Name{Space: backend.SpaceUser, Value: name}))
		subject.Object = "name:" + name
		if wasFormer, err := tx.ReleaseFormerName(ctx, name); err != nil {
			return reply, err
		} else if wasFormer {
			reply.Released = 1
		}
	default:
		filter.Name = new(actions.HoldDigest(backend.Name{Space: backend.SpaceMail, Value: addr}))
		// The address is a deleted user's personal data, and must not come back into the log.
		subject.Object = "hold:" + *filter.Name
	}
	released, err := tx.Holds().Delete(ctx, filter)
	if reply.Released += released; err == nil && reply.Released == 0 {
		err = accountserver.CodeNotFound.Errorf("nothing is held back under that name")
	}
	actions.Note(tx, subject, nil, &reply)
	return reply, err
}
