package backend

// HistoryTables holds the login history. Its rows go by the user's name, which
// need not be an account's, and all their times are rounded.
type HistoryTables interface {
	// LoginEntries is ordered by Time.
	LoginEntries() Table[LoginEntry, LoginEntryFilter]
	// LoginDevices is ordered by LastSeen.
	LoginDevices() Table[LoginDevice, LoginDeviceFilter]
	LoginCountries() Table[LoginCountry, LoginCountryFilter]
	// LastLogins is ordered by Username, then Service.
	LastLogins() Table[LastLogin, LastLoginFilter]
}

// DeviceTraits is all that is kept about a device.
type DeviceTraits struct {
	ID      string `json:"id,omitzero"`
	Country string `json:"country,omitzero"`
	Browser string `json:"browser,omitzero"`
	OS      string `json:"os,omitzero"`
	Mobile  bool   `json:"mobile,omitzero"`
}

// LoginEntry is something that a user did with its credentials.
type LoginEntry struct {
	Username string `db:"username" key:"true"`
	Time     Time   `db:"logged_at" key:"true"`
	// ID is random, so that it tells nothing of the order within a period.
	ID      string              `db:"id" key:"true"`
	Type    string              `db:"type"`
	Message string              `db:"message"`
	Service string              `db:"service"`
	Method  string              `db:"method"`
	Device  JSON[*DeviceTraits] `db:"device"`
}

// LoginEntryFilter chooses entries.
type LoginEntryFilter struct {
	Username *string `db:"username"`
	Since    *Time   `db:"logged_at" op:">="`
	Before   *Time   `db:"logged_at" op:"<"`
}

// LoginDevice is a device that a user was seen on.
type LoginDevice struct {
	Username string `db:"username" key:"true"`
	// Digest is that of the device's id.
	Digest string `db:"digest" key:"true"`
	// Traits is nil where a remote server keeps the history.
	Traits    JSON[*DeviceTraits] `db:"traits"`
	FirstSeen Time                `db:"first_seen"`
	LastSeen  Time                `db:"last_seen"`
	Logins    int64               `db:"logins"`
}

// LoginDeviceFilter chooses devices.
type LoginDeviceFilter struct {
	Username *string `db:"username"`
	Digest   *string `db:"digest"`
	Before   *Time   `db:"last_seen" op:"<"`
}

// LoginCountry is a country that a user signed in from.
type LoginCountry struct {
	Username string `db:"username" key:"true"`
	Country  string `db:"country" key:"true"`
	LastSeen Time   `db:"last_seen"`
}

// LoginCountryFilter chooses countries.
type LoginCountryFilter struct {
	Username *string `db:"username"`
	Country  *string `db:"country"`
	Since    *Time   `db:"last_seen" op:">="`
	Before   *Time   `db:"last_seen" op:"<"`
}

// LastLogin is when a user last signed in to a service.
type LastLogin struct {
	Username string `db:"username" key:"true"`
	Service  string `db:"service" key:"true"`
	Time     Time   `db:"logged_at"`
}

// LastLoginFilter chooses last logins.
type LastLoginFilter struct {
	Username  *string  `db:"username"`
	Usernames []string `db:"username"`
	Service   *string  `db:"service"`
	Since     *Time    `db:"logged_at" op:">="`
}
