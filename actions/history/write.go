package history

import (
	"cmp"
	"context"
	"crypto/rand"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

const (
	maxMessageChars = 1000
	maxLabelChars   = 255
	// defaultService takes the last login of a sign-in that names none.
	defaultService = "default"
)

func (s *Service) addLog(_ context.Context, c *actions.Call, request *api.AddLogRequest) (actions.Change[api.Empty], error) {
	field, given := c.At("log"), request.Log
	if given == nil {
		field.Fault("is required")
		return nil, c.Err()
	}
	entry := api.LogEntry{
		Timestamp: s.timestamp(field.At("timestamp"), given.Timestamp), Username: foldName(field.At("username"), given.Username),
		Type: given.Type, Service: label(field.At("service"), given.Service), LoginMethod: label(field.At("login_method"), given.LoginMethod),
		DeviceInfo: s.anonymise(given.DeviceInfo),
	}
	if entry.Type == "" {
		field.At("log_type").Fault("is required")
	}
	// Lines are joined, since a message is one line of a list.
	message := field.At("message").Take(validators.Text(strings.Join(strings.Fields(given.Message), " "), maxMessageChars))
	entry.Message = withoutAddresses(withoutDevice(message, given.DeviceInfo))
	return func(ctx context.Context, tx *actions.Tx) (none api.Empty, err error) {
		who, err := s.authorise(ctx, tx.Call, field.At("username"), entry.Username, tx.Accounts().ByName)
		if err == nil {
			_, err = s.record(ctx, tx, who, entry)
		}
		return none, err
	}, c.Err()
}

func (s *Service) setLastLogin(_ context.Context, c *actions.Call, request *api.SetLastLoginRequest) (actions.Change[api.Empty], error) {
	field, given := c.At("last_login"), request.LastLogin
	if given == nil {
		field.Fault("is required")
		return nil, c.Err()
	}
	login := api.LastLogin{
		Timestamp: s.timestamp(field.At("timestamp"), given.Timestamp), Username: foldName(field.At("username"), given.Username),
		Service: label(field.At("service"), given.Service),
	}
	if strings.TrimSpace(given.Service) == "" {
		field.At("service").Fault("is required")
	}
	return func(ctx context.Context, tx *actions.Tx) (none api.Empty, err error) {
		who, err := s.authorise(ctx, tx.Call, field.At("username"), login.Username, tx.Accounts().ByName)
		if err != nil {
			return none, err
		}
		moved, err := advance(ctx, tx, login)
		if err != nil || !moved || s.options.Remote == nil {
			return none, err
		}
		return none, s.send(ctx, tx, who, delivery{LastLogin: &login})
	}, c.Err()
}

// timestamp allows for a clock that is fast. It keeps no time that is still to
// come, from which a last login could not be moved back.
func (s *Service) timestamp(field actions.Field, given time.Time) time.Time {
	now := s.pipeline.Now()
	if given.After(now.Add(day)) {
		field.Fault("is more than a day ahead")
	}
	if given.IsZero() || given.After(now) {
		given = now
	}
	rounded, err := validators.Time(s.round(given))
	field.Check(err)
	return rounded
}

// label is a service or a method, in the lower case that auth gives services.
func label(field actions.Field, given string) string {
	return strings.ToLower(field.Take(validators.Text(given, maxLabelChars)))
}

// record keeps an entry that is already anonymous. With a remote, the device's
// digest and the last login are kept here as well, so that no sign-in asks it.
func (s *Service) record(ctx context.Context, tx *actions.Tx, who user, entry api.LogEntry) (newDevice bool, err error) {
	if newDevice, err = s.seeDevice(ctx, tx, entry); err != nil {
		return false, err
	}
	toSend := delivery{Log: &entry}
	if entry.Type == api.LogTypeLogin {
		login := lastLoginOf(entry)
		moved, err := advance(ctx, tx, login)
		if err != nil {
			return false, err
		}
		if moved {
			toSend.LastLogin = &login
		}
	}
	if s.options.Remote != nil {
		return newDevice, s.send(ctx, tx, who, toSend)
	}
	if err := seeCountry(ctx, tx, entry); err != nil {
		return false, err
	}
	row := backend.LoginEntry{
		Username: entry.Username, Time: backend.TimeOf(entry.Timestamp), ID: rand.Text(),
		Type: string(entry.Type), Message: entry.Message, Service: entry.Service, Method: entry.LoginMethod,
	}
	row.Device.V = storedTraits(entry.DeviceInfo)
	return newDevice, tx.LoginEntries().Insert(ctx, &row)
}

func lastLoginOf(entry api.LogEntry) api.LastLogin {
	return api.LastLogin{Timestamp: entry.Timestamp, Username: entry.Username, Service: cmp.Or(entry.Service, defaultService)}
}

// advance moves a last login forward, and reports whether it did.
func advance(ctx context.Context, tx *actions.Tx, login api.LastLogin) (bool, error) {
	row := backend.LastLogin{Username: login.Username, Service: login.Service, Time: backend.TimeOf(login.Timestamp)}
	known, err := has(ctx, tx.LastLogins(), backend.LastLoginFilter{Username: &row.Username, Service: &row.Service, Since: &row.Time})
	if known || err != nil {
		return false, err
	}
	return true, tx.LastLogins().Put(ctx, &row)
}

func seeCountry(ctx context.Context, tx *actions.Tx, entry api.LogEntry) error {
	if entry.Type != api.LogTypeLogin || entry.DeviceInfo == nil || entry.DeviceInfo.RemoteZone == "" {
		return nil
	}
	row := backend.LoginCountry{Username: entry.Username, Country: entry.DeviceInfo.RemoteZone, LastSeen: backend.TimeOf(entry.Timestamp)}
	known, err := has(ctx, tx.LoginCountries(), backend.LoginCountryFilter{Username: &row.Username, Country: &row.Country, Since: &row.LastSeen})
	if known || err != nil {
		return err
	}
	return tx.LoginCountries().Put(ctx, &row)
}

// seeDevice reports whether the entry is the first sign-in from its device. Other
// entries do not count, or whoever resets a password would then sign in unnoticed.
func (s *Service) seeDevice(ctx context.Context, tx *actions.Tx, entry api.LogEntry) (isNew bool, err error) {
	if entry.DeviceInfo == nil || entry.DeviceInfo.ID == "" {
		return false, nil
	}
	at, digest := backend.TimeOf(entry.Timestamp), deviceDigest(entry.Username, entry.DeviceInfo.ID)
	row, err := findDevice(ctx, tx, entry.Username, entry.DeviceInfo.ID)
	if err != nil {
		return false, err
	} else if row == nil {
		row = &backend.LoginDevice{Username: entry.Username, Digest: digest, FirstSeen: at}
	}
	if s.options.Remote == nil && at >= row.LastSeen {
		row.Traits.V = storedTraits(entry.DeviceInfo)
	}
	row.FirstSeen, row.LastSeen = min(row.FirstSeen, at), max(row.LastSeen, at)
	if entry.Type == api.LogTypeLogin {
		row.Logins++
	}
	return entry.Type == api.LogTypeLogin && row.Logins == 1, tx.LoginDevices().Put(ctx, row)
}

// deviceDigest differs between users, and so does not show who shares a device.
func deviceDigest(username, id string) string { return secrets.Digest(username + "\x00" + id) }

func has[Row, Filter any](ctx context.Context, table backend.Table[Row, Filter], filter Filter) (bool, error) {
	count, err := table.Count(ctx, filter)
	return count > 0, err
}
