package daemon

import (
	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions/clockcheck"
)

func (d *Daemon) wireClock() {
	clockcheck.New(d.pipeline, clockcheck.Options{})
	d.metrics.Registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "accountserver_clock_in_doubt", Help: "1 while expiry and pruning wait for the leader's clock to be set right or confirmed.",
	}, func() float64 {
		if d.node.Leading() && d.pipeline.Clock().Read().InDoubt {
			return 1
		}
		return 0
	}))
}
