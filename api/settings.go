package api

import "accountserver"

// SettingsGet shows the configuration that a node runs with.
var SettingsGet = declare[Empty, SettingsGetReply](Descriptor{
	Path:    "settings/get",
	Summary: "Show the settings that are in force on the node that answers, with their defaults and without secrets.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
})

// SettingsGetReply is one node's settings.
type SettingsGetReply struct {
	Node     string    `json:"node" jsonschema:"The URL of the node that answered. A follower that lags passes the call to its leader."`
	Settings []Setting `json:"settings" jsonschema:"Every key that has a value."`
}

// Setting is one key of the configuration.
type Setting struct {
	Key      string   `json:"key" jsonschema:"The key, with a dot after each section and the index of an entry in a list, as in webhooks[0].name."`
	Value    string   `json:"value,omitzero" jsonschema:"The value as text, unless it is a list or a secret."`
	Values   []string `json:"values,omitzero" jsonschema:"The entries of a list, up to 1,000."`
	Omitted  int      `json:"omitted,omitzero" jsonschema:"How many more entries the list has."`
	Redacted bool     `json:"redacted,omitzero" jsonschema:"Whether the key has a value that is secret."`
}
