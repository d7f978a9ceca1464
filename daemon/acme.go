package daemon

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions/certs"
	"accountserver/actions/dns"
	"accountserver/backend/acme"
)

func (d *Daemon) newCerts(zone *dns.Service) *certs.Service {
	// A user that is deleted has its certificates revoked, configured or not.
	options := certs.Options{Jobs: d.jobs, Network: acme.Network{}}
	if c := d.Config.ACMEKeys.ACME; c != nil {
		options = certs.Options{
			Jobs: d.jobs, Configured: true, Network: acme.Network{Resolvers: c.Resolvers},
			DirectoryURL: c.DirectoryURL, Email: c.Email, RootsPEM: c.RootsPEM, OrdersPerWeek: c.OrdersPerWeek,
			ZoneOrdersPerWeek: c.ZoneOrdersPerWeek,
		}
	}
	if c := d.Config.DNSKeys.DNS; c != nil {
		options.Zone, options.ZoneName = zone, c.Zone
	}
	service := certs.New(d.pipeline, options)
	if options.Configured {
		d.metrics.Registry.MustRegister(certMetrics{service})
	}
	return service
}

var certExpiry = prometheus.NewDesc("accountserver_acme_nearest_expiry_timestamp_seconds",
	"When the first of the current ACME certificates ends.", nil, nil)

type certMetrics struct{ service *certs.Service }

func (certMetrics) Describe(to chan<- *prometheus.Desc) { to <- certExpiry }

// Collect gives nothing while there is no certificate, or the store is down.
func (m certMetrics) Collect(to chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	if end, err := m.service.NearestExpiry(ctx); err == nil && !end.IsZero() {
		to <- prometheus.MustNewConstMetric(certExpiry, prometheus.GaugeValue, float64(end.Unix()))
	}
}
