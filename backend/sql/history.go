package sql

import (
	"accountserver/backend"
)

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
