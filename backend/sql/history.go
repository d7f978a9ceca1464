package sql

import (
	"context"
	"database/sql"

	"accountserver/backend"
)

// historyPruneRows bounds the users whose rows one transaction prunes from a table.
const historyPruneRows = 256

var (
	loginEntriesLayout   = newLayout[backend.LoginEntry, backend.LoginEntryFilter]("login_entries")
	loginDevicesLayout   = newLayout[backend.LoginDevice, backend.LoginDeviceFilter]("login_devices", "username", "last_seen", "digest")
	loginCountriesLayout = newLayout[backend.LoginCountry, backend.LoginCountryFilter]("login_countries")
	lastLoginsLayout     = newLayout[backend.LastLogin, backend.LastLoginFilter]("last_logins")
)

func (t tables) LoginEntries() backend.Table[backend.LoginEntry, backend.LoginEntryFilter] {
	return loginEntriesLayout.on(t.q)
}

func (t tables) LoginDevices() backend.Table[backend.LoginDevice, backend.LoginDeviceFilter] {
	return loginDevicesLayout.on(t.q)
}

func (t tables) LoginCountries() backend.Table[backend.LoginCountry, backend.LoginCountryFilter] {
	return loginCountriesLayout.on(t.q)
}

func (t tables) LastLogins() backend.Table[backend.LastLogin, backend.LastLoginFilter] {
	return lastLoginsLayout.on(t.q)
}

// PruneHistory finds the users first, since SQLite has no DELETE with a LIMIT.
func (t tables) PruneHistory(ctx context.Context, before backend.Time) (deleted int64, err error) {
	for _, old := range []string{
		" FROM login_entries WHERE logged_at < ?", " FROM login_devices WHERE last_seen < ?", " FROM login_countries WHERE last_seen < ?",
	} {
		users := map[string]bool{}
		err := t.q.query(ctx, "SELECT username"+old+limit(historyPruneRows), []any{before}, func(rows *sql.Rows) error {
			var name string
			err := rows.Scan(&name)
			users[name] = true
			return err
		})
		if err != nil {
			return 0, err
		}
		for name := range users {
			n, err := affected(ctx, t.q, "DELETE"+old+" AND username = ?", before, name)
			if err != nil {
				return 0, err
			}
			deleted += n
		}
	}
	return deleted, nil
}
