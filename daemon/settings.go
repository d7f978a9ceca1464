package daemon

import (
	"cmp"

	"accountserver/actions/settings"
	"accountserver/api"
)

// maxShownValues bounds the reply for a list that comes from a large file.
const maxShownValues = 1000

func (d *Daemon) wireSettings() {
	settings.New(d.pipeline, settings.Options{InForce: d.settingsInForce})
}

func (d *Daemon) settingsInForce() api.SettingsGetReply {
	reply := api.SettingsGetReply{Node: cmp.Or(d.Config.ReplicationKeys.Replication.URL, d.guessURL())}
	for _, setting := range d.Config.Settings() {
		shown := api.Setting{Key: setting.Key, Redacted: setting.Secret}
		if !setting.Secret {
			count := min(len(setting.Values), maxShownValues)
			shown.Value, shown.Values, shown.Omitted = setting.Value, setting.Values[:count], len(setting.Values)-count
		}
		reply.Settings = append(reply.Settings, shown)
	}
	return reply
}
