//go:build !short

package dns_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/joeig/go-powerdns/v3"
	"github.com/miekg/dns"

	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestASecondaryLearnsEachChange(t *testing.T) {
	t.Parallel()
	// The values of SOA-EDIT-API and SOA-EDIT. pdnsutil sets neither.
	for _, metadata := range [][2]string{{"", ""}, {"DEFAULT", ""}, {"EPOCH", ""}, {"", "INCEPTION-EPOCH"}} {
		t.Run(fmt.Sprint(metadata), func(t *testing.T) {
			t.Parallel()
			secondary := servers.StartPowerDNS(t, "--secondary=yes", "--xfr-cycle-interval=1", "--cache-ttl=0", "--negquery-cache-ttl=0", "--zone-cache-refresh-interval=0")
			// With only-notify empty, the name in the NS record is not looked up.
			primary := servers.StartPowerDNS(t, "--primary=yes", "--only-notify=", "--also-notify="+secondary.DNSAddr, "--prevent-self-notification=no")
			_, err := primary.API.Zones.Add(t.Context(), &powerdns.Zone{
				Name: new(zone + "."), Kind: new(powerdns.MasterZoneKind), Nameservers: []string{"ns1." + zone + "."},
				SOAEditAPI: &metadata[0], SOAEdit: &metadata[1],
			})
			h.Check(t, err)
			made, err := primary.API.Zones.Get(t.Context(), zone)
			h.Check(t, err)
			h.Equal(t, "the metadata", [2]string{*made.SOAEditAPI, *made.SOAEdit}, metadata)
			_, err = secondary.API.Zones.AddSlave(t.Context(), zone, []string{primary.DNSAddr})
			h.Check(t, err)

			s := startWith(t, primary, h.Options{Config: configFor(primary.APIURL, primary.APIKey, "")})
			s.users("mira")
			id := s.create("mira", "mira", address)
			for _, value := range []string{"192.0.2.2", "192.0.2.3"} {
				s.update(id, record("A", value))
				h.Eventually(t, func() error {
					answers, err := secondary.Query("mira."+zone, dns.TypeA)
					if err == nil && !strings.Contains(fmt.Sprint(answers), value) {
						err = fmt.Errorf("the secondary has %v, and not %s", answers, value)
					}
					return err
				})
			}
		})
	}
}
