package daemon

import (
	"accountserver/actions/auth"
	"accountserver/actions/history"
	"accountserver/backend/usermeta"
	"accountserver/daemon/config"
	"accountserver/internal/geo"
)

func (d *Daemon) newHistory(authService *auth.Service) (*history.Service, error) {
	countries := new(geo.Countries)
	loadCountries := func(loaded *config.Config) error {
		return countries.Load(string(loaded.HistoryKeys.LoginHistory.OrDefault().GeoIPFile))
	}
	if err := loadCountries(d.Config); err != nil {
		return nil, err
	}
	d.onReload(loadCountries)

	settings := d.Config.HistoryKeys.LoginHistory.OrDefault()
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
