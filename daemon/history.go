package daemon

import (
	"context"
	"time"

	"accountserver/actions/history"
	"accountserver/backend/usermeta"
	"accountserver/daemon/config"
)

type historyServices = *history.Service

func (d *Daemon) wireHistory(context.Context) error {
	settings := d.Config.HistoryKeys.LoginHistory.OrDefault()
	d.history = &history.Service{Pipeline: d.pipeline, Rounding: settings.Rounding.Std(), Retention: settings.Retention.Std()}
	d.auth.Rounding = settings.Rounding.Std()
	if remote := d.Config.HistoryKeys.UserMetaServer; remote != nil {
		security, err := remote.TLS.Build()
		if err != nil {
			return err
		}
		client := usermeta.New(remote.URL, remote.Sharded, security)
		d.onStop(client.Close)
		d.history.UseRemote(client, d.jobs)
	}
	d.history.Register()
	d.history.Follow(d.auth)
	d.pipeline.Every(time.Hour, "prune login history", d.history.Prune)
	// A follower leaves this until it is promoted.
	d.pipeline.Every(24*time.Hour, "begin login history", d.history.Begin)
	d.onStart(func(ctx context.Context) error {
		if !d.leading() {
			return nil
		}
		return d.history.Begin(ctx)
	})
	loadCountries := func(loaded *config.Config) error {
		return d.history.Countries.Load(string(loaded.HistoryKeys.LoginHistory.OrDefault().GeoIPFile))
	}
	d.onReload(loadCountries)
	return loadCountries(d.Config)
}
