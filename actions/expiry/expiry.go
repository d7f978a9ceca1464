// Package expiry gives notice to users who are about to expire, disables them at
// the end, and deletes them after a grace period.
package expiry

import (
	"context"
	"sync/atomic"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

const runInterval = time.Minute

// Options is what a Service is made from.
type Options struct {
	Jobs             *jobs.Runner
	Notice, Grace    time.Duration
	MaxDeletePercent int64
	// Unverified is how long an unverified user is kept; 0 is for ever.
	Unverified time.Duration
}

// NoticeHook runs in the transaction that raises user.expiring, once for each
// date of expiry. It must not change the account.
type NoticeHook func(ctx context.Context, tx *actions.Tx, account *backend.Account) error

// Service takes users through the steps of expiry: notice, disabling, deletion.
// Each step has a transaction of its own, which checks again that it is due. A run
// that would delete too large a share of the users deletes none until an
// administrator confirms.
type Service struct {
	pipeline  *actions.Pipeline
	options   Options
	confirmed *jobs.Kind[confirmedJob]
	hooks     []NoticeHook
	held      atomic.Int64
}

// New adds the calls and the periodic run to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	s.confirmed = jobs.Handle(options.Jobs, "expiry", jobs.Policy{MaxAttempts: 5, Timeout: time.Hour, Parallel: 1}, s.deleteConfirmed)
	actions.HandleRead(p, api.ExpiryPreview, s.preview)
	actions.HandleSlowWrite(p, api.ExpiryConfirm, s.confirm)
	p.OnAccountChange(actions.React, "expiry", forgetOldDate)
	p.Every(runInterval, "expire users", s.run)
	if options.Unverified > 0 {
		p.Every(lapseInterval, "delete unverified users", s.deleteLapsed)
	}
	return s
}

// OnNotice adds a hook.
func (s *Service) OnNotice(hook NoticeHook) { s.hooks = append(s.hooks, hook) }

// Held is how many deletions the last run stopped at.
func (s *Service) Held() int64 { return s.held.Load() }

func forgetOldDate(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil || before.ExpiresAt == 0 || after != nil && after.ExpiresAt == before.ExpiresAt {
		return nil
	}
	_, err := tx.Expiries().Delete(ctx, backend.ExpiryFilter{UserIDs: []string{before.ID}})
	return err
}

// schedule is the next step for a user with a date of expiry, and when it is due.
type schedule struct {
	api.ExpiringUser
	userID string
}

func (c schedule) due(now time.Time) bool { return !c.ExpiresAt.IsZero() && !c.NextStepAt.After(now) }

func (s *Service) schedules(ctx context.Context, tables backend.Tables, accounts []*backend.Account, now time.Time) ([]schedule, error) {
	ids := make([]string, len(accounts))
	for i, account := range accounts {
		ids[i] = account.ID
	}
	if len(ids) == 0 {
		return nil, nil
	}
	rows, err := tables.Expiries().List(ctx, backend.ExpiryFilter{UserIDs: ids}, backend.Span{})
	if err != nil {
		return nil, err
	}
	progress := map[string]backend.Expiry{}
	for _, row := range rows {
		progress[row.UserID] = row
	}
	schedules := make([]schedule, len(accounts))
	for i, account := range accounts {
		schedules[i] = s.scheduleOf(account, progress[account.ID], now)
	}
	return schedules, nil
}

// scheduleOf counts the grace from when the end was noticed, so that a mistyped
// date, an import or a server that was down never costs a user its grace.
func (s *Service) scheduleOf(account *backend.Account, progress backend.Expiry, now time.Time) schedule {
	if progress.ExpiresAt != account.ExpiresAt {
		progress = backend.Expiry{}
	}
	end := account.ExpiresAt.Std()
	c := schedule{userID: account.ID, ExpiringUser: api.ExpiringUser{
		Username: account.Name, ExpiresAt: end, NextStep: api.ExpiryDisable, NextStepAt: end,
		DeleteAt: max(account.ExpiresAt, backend.TimeOf(now)).Std().Add(s.options.Grace),
	}}
	switch {
	case progress.EndedAt != 0:
		if c.DeleteAt = progress.EndedAt.Std().Add(s.options.Grace); account.Status == accountserver.UserInactive {
			c.NextStep, c.NextStepAt = api.ExpiryDelete, c.DeleteAt
		}
	case progress.UserID == "" && s.options.Notice > 0 && end.After(now):
		c.NextStep, c.NextStepAt = api.ExpiryNotify, end.Add(-s.options.Notice)
	}
	return c
}
