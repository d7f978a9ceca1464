package daemon

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions/expiry"
)

func (d *Daemon) wireExpiry(context.Context) error {
	c := d.Config.Expiry
	d.expiry = expiry.Register(d.pipeline, d.jobs, expiry.Options{
		Notice: c.Notice.Std(), Grace: c.Grace.Std(), MaxDeletePercent: int64(c.MaxDeletePercent),
	})
	d.metrics.Registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "accountserver_expiry_held_deletions", Help: "Expired users whose deletion waits for expiry/confirm.",
	}, func() float64 { return float64(d.expiry.Held()) }))
	return nil
}
