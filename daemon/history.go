package daemon

import (
	"accountserver/actions/auth"
	"accountserver/actions/history"
	"accountserver/backend/usermeta"
	"accountserver/internal/geo"
)

func (d *Daemon) newHistory(authService *auth.Service) (*history.Service, error) {
	settings, countries := d.Config.HistoryKeys.LoginHistory.OrDefault(), new(geo.Countries)
	if err := countries.Load(string(settings.GeoIPFile)); err != nil {
		return nil, err
	}
	options := history.Options{
		Auth: authService, Jobs: d.jobs, Countries: countries, Rounding: settings.Rounding.Std(), Retention: settings.Retention.Std(),
	}
	if remote := d.Config.HistoryKeys.UserMetaServer; remote != nil {
		security, err := remote.TLS.Build()
		if err != nil {
			return nil, err
		}
		client := usermeta.New(remote.URL, remote.Sharded, security)
		d.onStop(client.Close)
		options.Remote = client
	}
	return history.New(d.pipeline, options), nil
}
