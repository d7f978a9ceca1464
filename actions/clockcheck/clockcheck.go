// Package clockcheck carries the last believed time from one process to the next,
// says when the clock is in doubt, and lets an administrator confirm it.
package clockcheck

import (
	"context"
	"strconv"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/clock"
)

const (
	// believedSetting holds the last believed time in Unix milliseconds, rounded
	// down to storeInterval.
	believedSetting = "clock_believed"
	storeInterval   = time.Hour
	checkInterval   = time.Second
	checkTimeout    = 2 * time.Second
)

// Options is what a Service is made from.
type Options struct{}

// Service watches the pipeline's clock while this process takes the writes.
type Service struct {
	pipeline *actions.Pipeline
	// Only the start step and then the worker use these, and never at once.
	stored  time.Time
	doubted bool
}

// New adds the call and the tasks to the pipeline.
func New(p *actions.Pipeline, _ Options) *Service {
	s := &Service{pipeline: p}
	p.AtStart("compare the clock with the stored time", s.resume)
	p.Worker("watch the clock", s.watch)
	actions.HandleWrite(p, api.ClockConfirm, s.confirm)
	return s
}

func (s *Service) resume(ctx context.Context) error {
	setting, err := backend.OrNil(s.pipeline.Read().Settings().Get(ctx, backend.SettingFilter{Name: new(believedSetting)}))
	if err != nil {
		return err
	}
	if s.stored = (time.Time{}); setting != nil {
		milliseconds, err := strconv.ParseInt(setting.Value, 10, 64)
		if err != nil {
			return err
		}
		s.stored = time.UnixMilli(milliseconds)
		s.pipeline.Clock().Resume(s.stored)
	}
	s.report(s.pipeline.Clock().Read())
	return nil
}

// report logs the beginning and the end of a doubt.
func (s *Service) report(reading clock.Reading) {
	switch {
	case reading.InDoubt && !s.doubted:
		s.pipeline.Log.Error("the clock is in doubt, so expiry, pruning and the release of names wait: set it right, "+
			"or if it is right, as after a long stop, run: accountctl clock confirm --now TIME, with the present time",
			"clock", reading.Now.UTC().Format(time.RFC3339), "expected", reading.Expected.UTC().Format(time.RFC3339))
	case s.doubted && !reading.InDoubt:
		s.pipeline.Log.Info("the clock is believed again")
	}
	s.doubted = reading.InDoubt
}

// watch checks once more as it stops, so that the next process finds the latest time.
func (s *Service) watch(ctx context.Context) error {
	for ticks := time.Tick(checkInterval); ctx.Err() == nil; {
		// The store's failures are logged by whatever needs it more, and the next check tries again.
		_ = s.check(ctx)
		select {
		case <-ticks:
		case <-ctx.Done():
		}
	}
	_ = s.check(context.WithoutCancel(ctx))
	return nil
}

func (s *Service) check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	reading := s.pipeline.Clock().Read()
	if s.report(reading); reading.InDoubt || reading.Now.Truncate(storeInterval).Equal(s.stored) {
		return nil
	}
	// Small corrections must not add up to a jump.
	s.pipeline.Clock().Believe(reading.Now)
	err := s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error { return store(ctx, tx, reading.Now) })
	if err == nil {
		s.stored = reading.Now.Truncate(storeInterval)
	}
	return err
}

func store(ctx context.Context, tx *actions.Tx, now time.Time) error {
	return tx.Settings().Put(ctx, &backend.Setting{Name: believedSetting, Value: strconv.FormatInt(now.Truncate(storeInterval).UnixMilli(), 10)})
}

func (s *Service) confirm(ctx context.Context, tx *actions.Tx, request *api.ClockConfirmRequest) (reply api.ClockConfirmReply, err error) {
	if err := tx.Err(); err != nil {
		return reply, err
	}
	if tx.Now.Sub(request.Now).Abs() > clock.MaxJump {
		return reply, accountserver.CodeConflict.Errorf("the server's clock says %s, which is more than an hour from the time given", tx.Now.Format(time.RFC3339))
	}
	reply = api.ClockConfirmReply{Now: tx.Now, WasInDoubt: s.pipeline.Clock().Read().InDoubt}
	actions.Note(tx, actions.Subject{Object: "setting:clock"}, nil, &reply)
	tx.AfterCommit(func() { s.pipeline.Clock().Believe(reply.Now) })
	return reply, store(ctx, tx, tx.Now)
}
