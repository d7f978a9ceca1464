package daemon

import (
	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions/expiry"
)

func (d *Daemon) newExpiry() *expiry.Service {
	c := d.Config.Expiry
	service := expiry.New(d.pipeline, expiry.Options{
		Jobs: d.jobs, Notice: c.Notice.Std(), Grace: c.Grace.Std(), MaxDeletePercent: int64(c.MaxDeletePercent),
		Unverified: c.Unverified.Std(),
	})
	d.metrics.Registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "accountserver_expiry_held_deletions", Help: "Expired users whose deletion waits for expiry/confirm.",
	}, func() float64 { return float64(service.Held()) }))
	return service
}
