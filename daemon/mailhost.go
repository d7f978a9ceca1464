package daemon

import (
	"context"
	"time"

	"accountserver/actions/access"
	"accountserver/actions/mailhost"
)

func (d *Daemon) newMailHost(accessService *access.Service) *mailhost.Service {
	c := d.Config
	options := mailhost.Options{Access: accessService, NameHold: c.NameHold.Std(), CacheAge: c.Cache.MaxAge.Std(), Directory: d.directory != nil}
	if c.Cache.Enabled {
		options.CacheBytes = c.Cache.MaxSize << 20
	}
	service := mailhost.New(d.pipeline, options)
	d.onStop(service.Close)

	d.pipeline.Every(24*time.Hour, "look for retired mail domains", func(ctx context.Context) error {
		retired, err := service.RetiredDomains(ctx)
		if len(retired) > 0 {
			d.Log.Warn("domains that are not in available_domains still have addresses, which go on working: list them again, store them with mail_domain/create, or delete the addresses", "domains", retired)
		}
		return err
	})
	d.onListen(d.listenSocketmap)
	return service
}
