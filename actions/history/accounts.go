package history

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

const (
	maxRecentChecks = 200_000
	// beganSetting holds the time from which this database has recorded sign-ins.
	beganSetting = "history_began"
)

// NewDeviceHook runs in the transaction of the first sign-in from a device, unless
// that is the user's very first device. The device has no address and no User-Agent.
type NewDeviceHook func(ctx context.Context, tx *actions.Tx, account *backend.Account, device api.DeviceInfo) error

// OnNewDevice adds a hook.
func (s *Service) OnNewDevice(hook NewDeviceHook) { s.newDevices = append(s.newDevices, hook) }

// begin notes, once, the time from which sign-ins are recorded.
func (s *Service) begin(ctx context.Context) error {
	filter := backend.SettingFilter{Name: new(beganSetting)}
	if known, err := has(ctx, s.pipeline.Read().Settings(), filter); known || err != nil {
		return err
	}
	return s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		if known, err := has(ctx, tx.Settings(), filter); known || err != nil {
			return err
		}
		return tx.Settings().Insert(ctx, &backend.Setting{Name: beganSetting, Value: strconv.FormatInt(s.round(tx.Now).UnixMilli(), 10)})
	})
}

func (s *Service) began(ctx context.Context) (backend.Time, error) {
	setting, err := s.pipeline.Read().Settings().Get(ctx, backend.SettingFilter{Name: new(beganSetting)})
	if errors.Is(err, backend.ErrNotFound) {
		return backend.TimeOf(s.pipeline.Now()), nil
	}
	if err != nil {
		return 0, err
	}
	began, err := strconv.ParseInt(setting.Value, 10, 64)
	return backend.Time(began), err
}

func (s *Service) entryOf(activity *auth.Activity, now time.Time) api.LogEntry {
	return api.LogEntry{
		Timestamp: s.round(now), Username: activity.Account.Name, Type: api.LogType(activity.Type),
		Service: activity.Service, LoginMethod: string(activity.Method), DeviceInfo: s.anonymise((*api.LoggedDevice)(activity.Device)),
	}
}

func (s *Service) observe(ctx context.Context, tx *actions.Tx, activity *auth.Activity) error {
	entry := s.entryOf(activity, tx.Now)
	activity.KeptDevice = entry.DeviceInfo
	veryFirst, err := s.isVeryFirstDevice(ctx, tx, entry)
	if err != nil {
		return err
	}
	activity.NewDevice, err = s.record(ctx, tx, userOf(activity.Account), entry)
	if err != nil || !activity.NewDevice || veryFirst {
		return err
	}
	for _, hook := range s.newDevices {
		if err := hook(ctx, tx, activity.Account, api.DeviceInfo(*entry.DeviceInfo)); err != nil {
			return err
		}
	}
	return nil
}

// isVeryFirstDevice must be asked before the entry is recorded.
func (s *Service) isVeryFirstDevice(ctx context.Context, tx *actions.Tx, entry api.LogEntry) (bool, error) {
	if entry.Type != api.LogTypeLogin || entry.DeviceInfo == nil || entry.DeviceInfo.ID == "" {
		return false, nil
	}
	digest := deviceDigest(entry.Username, entry.DeviceInfo.ID)
	devices, err := tx.LoginDevices().List(ctx, backend.LoginDeviceFilter{Username: &entry.Username}, backend.Span{Limit: 2})
	if err != nil || slices.ContainsFunc(devices, func(d backend.LoginDevice) bool { return d.Digest != digest }) {
		return false, err
	}
	// A login from before the retention may have had a device that is pruned by now.
	logins, err := tx.LastLogins().List(ctx, backend.LastLoginFilter{Username: &entry.Username}, backend.Span{Limit: maxListed})
	return !slices.ContainsFunc(logins, func(login backend.LastLogin) bool {
		return s.options.Retention > 0 && login.Time < s.keptSince(tx.Now)
	}), err
}

// goodCheck is an auth/check that succeeded.
type goodCheck struct {
	UserID string       `json:"user_id"`
	Entry  api.LogEntry `json:"entry"`
}

func (s *Service) observeCheck(ctx context.Context, activity auth.Activity) {
	now := s.pipeline.Now()
	if s.recent.add(s.round(now), [2]string{activity.Account.ID, activity.Service}) {
		s.checks.Start(ctx, goodCheck{activity.Account.ID, s.entryOf(&activity, now)})
	}
}

// storeCheck records only the first check of a period, which another node or an
// earlier process may have recorded already.
func (s *Service) storeCheck(ctx context.Context, tx *actions.Tx, check goodCheck) error {
	login := lastLoginOf(check.Entry)
	filter := backend.LastLoginFilter{Username: &login.Username, Service: &login.Service, Since: new(backend.TimeOf(login.Timestamp))}
	if known, err := has(ctx, tx.LastLogins(), filter); known || err != nil {
		return err
	}
	account, err := tx.Accounts().ByID(ctx, check.UserID)
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	if err == nil {
		// The user may have been renamed since the check.
		check.Entry.Username = account.Name
		_, err = s.record(ctx, tx, userOf(account), check.Entry)
	}
	return err
}

// recentChecks is the users and services that had a check in the current period.
type recentChecks struct {
	mutex  sync.Mutex
	period time.Time
	seen   map[[2]string]bool
}

// add reports whether the key is new in the period. A full memory starts afresh.
func (r *recentChecks) add(period time.Time, key [2]string) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if !period.Equal(r.period) || len(r.seen) >= maxRecentChecks {
		r.period, r.seen = period, map[[2]string]bool{}
	}
	isNew := !r.seen[key]
	r.seen[key] = true
	return isNew
}

// forgetDeleted has each deletion of a user remove its history. So does the making of
// a user by a caller who could not read what is already recorded under its name.
func forgetDeleted(p *actions.Pipeline, runner *jobs.Runner) {
	entries := jobs.NewErasure(runner, "logins", jobs.DeleteRows(backend.Tables.LoginEntries))
	devices := jobs.NewErasure(runner, "devices", jobs.DeleteRows(backend.Tables.LoginDevices))
	lastLogins := jobs.NewErasure(runner, "last_logins", jobs.DeleteRows(backend.Tables.LastLogins))
	p.OnAccountChange(actions.React, "history", func(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
		confined := !tx.Caller.Can(accountserver.PermissionUserWrite, "") && !tx.Caller.Can(accountserver.PermissionHistoryRead, "")
		if actions.Renamed(before, after) {
			return clearNewName(ctx, tx, after.Name, confined)
		}
		if after != nil && (before != nil || !confined) {
			return nil
		}
		names, err := namesToForget(ctx, tx, before, after)
		for _, name := range names {
			// There are only so many countries.
			_, failure := tx.LoginCountries().Delete(ctx, backend.LoginCountryFilter{Username: &name})
			err = errors.Join(err, failure,
				entries.Begin(ctx, tx, backend.LoginEntryFilter{Username: &name}),
				devices.Begin(ctx, tx, backend.LoginDeviceFilter{Username: &name}),
				lastLogins.Begin(ctx, tx, backend.LastLoginFilter{Username: &name}),
			)
		}
		return err
	})
}
