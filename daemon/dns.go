package daemon

import (
	"context"

	"accountserver/actions/dns"
	"accountserver/backend/powerdns"
)

// dnsServices is what other topics use of DNS.
type dnsServices struct {
	// service is nil when DNS is not configured.
	service *dns.Service
}

func (d *Daemon) wireDNS(context.Context) error {
	var options *dns.Options
	if c := d.Config.DNSKeys.DNS; c != nil {
		options = &dns.Options{
			ZoneName: c.Zone, Zone: powerdns.New(c.PowerDNS.URL, c.PowerDNS.APIKey.Reveal(), c.Zone),
			ReservedLabels: c.ReservedLabels, MaxNames: c.MaxNamesPerUser, ReconcileInterval: c.ReconcileInterval.Std(),
		}
	}
	d.dns.service = dns.Register(d.pipeline, d.jobs, d.resources, options)
	return nil
}
