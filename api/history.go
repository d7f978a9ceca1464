package api

import (
	"time"

	"accountserver"
)

// The seven calls of usermetadb keep its paths and its JSON.

var (
	historyReaders = Access{Permission: accountserver.PermissionHistoryRead, Scoped: true, Owner: true}
	historyWriters = Access{Permission: accountserver.PermissionHistoryWrite, Scoped: true}
)

// LogType is what a log entry records.
type LogType string

// LogTypeLogin is the type that counts towards a last login.
const LogTypeLogin LogType = "login"

// Values lists every type.
func (LogType) Values() []string {
	return []string{"login", "logout", "password_reset", "password_change", "otp_enabled", "otp_disabled"}
}

// LoggedDevice is a DeviceInfo whose fields are never left out.
type LoggedDevice struct {
	ID         string `json:"id" jsonschema:"Tells the device from others, such as the value of a lasting cookie."`
	RemoteAddr string `json:"remote_addr" jsonschema:"Its IP address, to look its country up. Empty in replies."`
	RemoteZone string `json:"remote_zone" jsonschema:"Its country, in two letters."`
	UserAgent  string `json:"user_agent" jsonschema:"Its User-Agent header, which is dropped. Empty in replies."`
	Browser    string `json:"browser" jsonschema:"The browser's name."`
	OS         string `json:"os" jsonschema:"The operating system's name."`
	Mobile     bool   `json:"mobile" jsonschema:"Whether it is a phone or a tablet."`
}

// LogEntry is something that a user did with its credentials.
type LogEntry struct {
	Timestamp   time.Time     `json:"timestamp" jsonschema:"When, rounded down. Now by default."`
	Username    string        `json:"username" jsonschema:"The user's name."`
	Type        LogType       `json:"log_type" jsonschema:"What happened."`
	Message     string        `json:"message,omitzero" text:"multiline" jsonschema:"Free text. IP addresses are taken out of it."`
	Service     string        `json:"service,omitzero" jsonschema:"The application that was used."`
	LoginMethod string        `json:"login_method,omitzero" jsonschema:"How the user signed in, such as password, otp or u2f."`
	DeviceInfo  *LoggedDevice `json:"device_info,omitzero" jsonschema:"The user's device."`
}

// AddLog stores an entry.
var AddLog = declare[AddLogRequest, Empty](Descriptor{
	Path:    "add_log",
	Summary: "Add an entry to a user's login history, and bring its devices and its last login up to date.",
	Access:  historyWriters,
	Write:   true, Untraced: true, Loose: true,
})

// AddLogRequest holds the entry.
type AddLogRequest struct {
	Log *LogEntry `json:"log" jsonschema:"The entry. It needs username and log_type."`
}

// GetUserLogs reads a user's entries.
var GetUserLogs = declare[GetUserLogsRequest, GetUserLogsReply](Descriptor{
	Path:    "get_user_logs",
	Summary: "List a user's login history, newest first. Entries of one rounding period come in no order.",
	Access:  historyReaders,
	Loose:   true,
})

// GetUserLogsRequest bounds the list.
type GetUserLogsRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	MaxDays  int    `json:"max_days" jsonschema:"How far to look back. 0 is as far as entries are kept."`
	Limit    int    `json:"limit" jsonschema:"How many to return: 100 for 0, and never more than 1,000."`
}

// GetUserLogsReply holds the entries.
type GetUserLogsReply struct {
	Results []LogEntry `json:"result" jsonschema:"The entries."`
}

// GetUserDevices reads a user's devices.
var GetUserDevices = declare[UserRequest, GetUserDevicesReply](Descriptor{
	Path:    "get_user_devices",
	Summary: "List the 1,000 devices that a user was last seen on, latest first.",
	Access:  historyReaders,
	Loose:   true,
})

// GetUserDevicesReply holds the devices.
type GetUserDevicesReply struct {
	Devices []KnownDevice `json:"devices" jsonschema:"The devices."`
}

// KnownDevice is a device that a user has been seen on.
type KnownDevice struct {
	DeviceInfo LoggedDevice `json:"device_info" jsonschema:"The device, as it was last seen."`
	FirstSeen  time.Time    `json:"first_seen" jsonschema:"The time of its first entry."`
	LastSeen   time.Time    `json:"last_seen" jsonschema:"The time of its latest entry."`
	NumLogins  int64        `json:"num_logins" jsonschema:"How many sign-ins came from it."`
}

// CheckDevice compares a device with a user's history.
var CheckDevice = declare[CheckDeviceRequest, CheckDeviceReply](Descriptor{
	Path:    "check_device",
	Summary: "Tell whether a user has been seen on a device, and in its country.",
	Access:  historyReaders,
	Loose:   true,
})

// CheckDeviceRequest names the two.
type CheckDeviceRequest struct {
	Username   string        `json:"username" jsonschema:"The user's name."`
	DeviceInfo *LoggedDevice `json:"device_info" jsonschema:"The device."`
}

// CheckDeviceReply is the verdict.
type CheckDeviceReply struct {
	Seen      bool  `json:"seen" jsonschema:"Whether the user has been seen on a device with this id."`
	UsualZone *bool `json:"usual_zone,omitzero" jsonschema:"Whether the user has signed in from this country before. Absent if the country is not known."`
}

// LastLogin is when a user last signed in to a service.
type LastLogin struct {
	Timestamp time.Time `json:"timestamp" jsonschema:"When, rounded down. Now by default."`
	Username  string    `json:"username" jsonschema:"The user's name."`
	Service   string    `json:"service" jsonschema:"The application."`
}

// SetLastLogin records a sign-in, without an entry.
var SetLastLogin = declare[SetLastLoginRequest, Empty](Descriptor{
	Path:    "set_last_login",
	Summary: "Move a user's last login to a service forward. An earlier time changes nothing.",
	Access:  historyWriters,
	Write:   true, Untraced: true, Loose: true,
})

// SetLastLoginRequest holds the sign-in.
type SetLastLoginRequest struct {
	LastLogin *LastLogin `json:"last_login" jsonschema:"The sign-in. It needs username and service."`
}

// GetLastLogin reads a user's last logins.
var GetLastLogin = declare[GetLastLoginRequest, GetLastLoginReply](Descriptor{
	Path:    "get_last_login",
	Summary: "Get a user's last login to one service, or to each.",
	Access:  historyReaders,
	Loose:   true,
})

// GetLastLoginRequest may name a service.
type GetLastLoginRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Service  string `json:"service,omitzero" jsonschema:"Only this application."`
}

// GetLastLoginReply holds the last logins.
type GetLastLoginReply struct {
	Results []LastLogin `json:"result" jsonschema:"One for each service, by its name."`
}

// GetUnusedAccounts sifts a list of names.
var GetUnusedAccounts = declare[GetUnusedAccountsRequest, GetUnusedAccountsReply](Descriptor{
	Path:    "get_unused_accounts",
	Summary: "Tell which of these users have not signed in for some days. One who never has is unused.",
	Access:  Access{Permission: accountserver.PermissionHistoryRead, Scoped: true},
	Loose:   true, LargeBody: true,
})

// GetUnusedAccountsRequest holds the names.
type GetUnusedAccountsRequest struct {
	Usernames []string `json:"usernames" jsonschema:"Up to 100,000 names."`
	Days      int      `json:"days" jsonschema:"How long makes an account unused: at least 1."`
}

// GetUnusedAccountsReply holds those that are unused.
type GetUnusedAccountsReply struct {
	UnusedUsernames []string `json:"unused_usernames" jsonschema:"The names as they were given, in their order, each once."`
}

// UserDisableUnused disables those who no longer sign in.
var UserDisableUnused = declare[UserDisableUnusedRequest, UserDisableUnusedReply](Descriptor{
	Path:    "user/disable_unused",
	Summary: "Disable a page of the active users who have not signed in for some days, sparing those made or imported since. It also needs history.read.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Scoped: true},
	Write:   true,
})

// UserDisableUnusedRequest says who counts as unused.
type UserDisableUnusedRequest struct {
	Days   int    `json:"days" jsonschema:"How long makes an account unused: at least 1."`
	Tenant string `json:"tenant,omitzero" jsonschema:"Only this tenant's users."`
	Page
}

// UserDisableUnusedReply says what became of one page of them.
type UserDisableUnusedReply struct {
	Usernames []string `json:"usernames" jsonschema:"The users who were disabled."`
	Refused   []string `json:"refused" jsonschema:"Unused users whom the caller may not disable, such as the last administrator."`
	More
}
