package daemon

import (
	"accountserver/actions/dns"
	"accountserver/actions/resources"
	"accountserver/backend/powerdns"
)

func (d *Daemon) newDNS(resourceService *resources.Service) *dns.Service {
	c := d.Config.DNSKeys.DNS
	if c == nil {
		return dns.New(d.pipeline, dns.Options{})
	}
	return dns.New(d.pipeline, dns.Options{
		Jobs: d.jobs, Resources: resourceService,
		ZoneName: c.Zone, Zone: powerdns.New(c.PowerDNS.URL, c.PowerDNS.APIKey.Reveal(), c.Zone),
		ReservedLabels: c.ReservedLabels, MaxNames: c.MaxNamesPerUser, ReconcileInterval: c.ReconcileInterval.Std(),
	})
}
