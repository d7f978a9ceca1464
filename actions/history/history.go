// Package history keeps the login history, and keeps its users anonymous: a time
// is rounded, and a place made a country, before either is stored or sent on.
package history

import (
	"context"
	"errors"
	"time"

	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/geo"
	"accountserver/validators"
)

const (
	maxNameBytes = 255
	// maxDays reaches back before any stored time, and fits a time.Duration.
	maxDays = 36_500
	day     = 24 * time.Hour
)

// Options is what a Service is made from.
type Options struct {
	// Auth is nil on a server that has no accounts, and keeps only what it is sent.
	Auth *auth.Service
	// Remote is another server that keeps the history, or nil to keep it here.
	// Reads go straight to it, and writes through Jobs. Only it and Auth need Jobs.
	Remote Remote
	Jobs   *jobs.Runner
	// Rounding is how coarse times are. Retention is 0 to keep entries for ever.
	Rounding, Retention time.Duration
	Countries           *geo.Countries
}

// Service records sign-ins and other uses of credentials, and answers questions
// about them. Its rows go by the user's name, which need not be an account's.
// Other topics call OnNewDevice from their constructors, and never later.
type Service struct {
	pipeline *actions.Pipeline
	options  Options

	outbox     *jobs.Kind[delivery]
	checks     *actions.DeferredWrite[goodCheck]
	recent     recentChecks
	newDevices []NewDeviceHook
}

// New adds the seven calls of usermetadb and the pruning to the pipeline. With
// options.Auth it also records the sign-ins of this server's own accounts.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	if options.Remote != nil {
		s.outbox = jobs.Handle(options.Jobs, deliveryKind, jobs.Policy{MaxDelay: time.Minute}, s.deliver)
	}
	if options.Auth != nil {
		s.checks = actions.NewDeferredWrite(p, "log check", s.storeCheck)
		options.Auth.OnActivity(s.observe)
		options.Auth.OnCheck(s.observeCheck)
		forgetDeleted(p, options.Jobs)
		p.AtStart("begin login history", s.begin)
		actions.HandleSlowWrite(p, api.UserDisableUnused, s.disableUnused)
	}
	p.Every(time.Hour, "prune login history", s.Prune)

	actions.HandleSlowWrite(p, api.AddLog, s.addLog)
	actions.HandleSlowWrite(p, api.SetLastLogin, s.setLastLogin)
	actions.HandleRead(p, api.GetUserLogs, s.getUserLogs)
	actions.HandleRead(p, api.GetUserDevices, s.getUserDevices)
	actions.HandleRead(p, api.CheckDevice, s.checkDevice)
	actions.HandleRead(p, api.GetLastLogin, s.getLastLogin)
	actions.HandleRead(p, api.GetUnusedAccounts, s.getUnusedAccounts)
	return s
}

// Prune deletes what is past the retention.
func (s *Service) Prune(ctx context.Context) error {
	if s.options.Retention == 0 {
		return nil
	}
	return errors.Join(
		actions.Prune(ctx, s.pipeline, backend.Tables.LoginEntries, func(now time.Time) backend.LoginEntryFilter {
			return backend.LoginEntryFilter{Before: new(s.keptSince(now))}
		}),
		actions.Prune(ctx, s.pipeline, backend.Tables.LoginDevices, func(now time.Time) backend.LoginDeviceFilter {
			return backend.LoginDeviceFilter{Before: new(s.keptSince(now))}
		}),
		actions.Prune(ctx, s.pipeline, backend.Tables.LoginCountries, func(now time.Time) backend.LoginCountryFilter {
			return backend.LoginCountryFilter{Before: new(s.keptSince(now))}
		}),
	)
}

func (s *Service) keptSince(now time.Time) backend.Time {
	return backend.TimeOf(s.round(now.Add(-s.options.Retention)))
}

func (s *Service) round(t time.Time) time.Time { return t.UTC().Truncate(s.options.Rounding) }

// daysAgo is rounded as stored times are, so that what happened since is never before it.
func (s *Service) daysAgo(days int) backend.Time {
	return backend.TimeOf(s.round(s.pipeline.Now().Add(-time.Duration(days) * day)))
}

// user is whose history a call is about. Only name is set for one who has no
// account, or whose account did not have to be read.
type user struct {
	name, id, shard string
	// notBefore keeps a user and its tenant from seeing what a remote still holds
	// about an earlier user of the same name.
	notBefore time.Time
}

func userOf(account *backend.Account) user {
	return user{name: account.Name, id: account.ID, shard: account.Shard}
}

// foldName takes any name that fits: it need not obey the rules for accounts.
func foldName(field actions.Field, given string) string {
	name := validators.Fold(given)
	if name == "" {
		field.Fault("is required")
	} else if len(name) > maxNameBytes {
		field.Fault("must have at most %d bytes", maxNameBytes)
	}
	return name
}

// authorise lets a caller who holds the permission everywhere ask about any name.
// Other callers may ask only about the accounts that they reach. It first reports
// the call's faults.
func (s *Service) authorise(ctx context.Context, c *actions.Call, field actions.Field, name string, find func(context.Context, string) (*backend.Account, error)) (user, error) {
	who, permission := user{name: name}, c.Descriptor.Access.Permission
	everywhere := c.Caller.Can(permission, "")
	if err := c.Err(); err != nil || everywhere && s.options.Remote == nil {
		return who, err
	}
	c.Username = name
	account, err := find(ctx, name)
	switch {
	case err != nil && !errors.Is(err, backend.ErrNotFound):
		return who, err
	case err == nil && c.Reaches(account):
		if who = userOf(account); !everywhere {
			who.notBefore = s.round(max(account.CreatedAt, account.AddedAt).Std())
		}
	case !everywhere:
		return who, c.Hidden("user")
	}
	if s.options.Remote != nil && !s.options.Remote.Serves(who.shard) {
		field.Fault("has no shard that user_meta_server.url can take")
	}
	return who, c.Err()
}
