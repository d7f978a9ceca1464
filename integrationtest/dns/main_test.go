//go:build !short

package dns_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/joeig/go-powerdns/v3"
	"github.com/miekg/dns"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { h.Main(m) }

const zone = "example.com"

// site is an account server with its PowerDNS.
type site struct {
	*h.Server
	t     *testing.T
	pdns  *servers.PowerDNS
	admin *h.Caller
}

func configFor(url, key, more string) string {
	return fmt.Sprintf("dns: {zone: Example.COM., powerdns: {url: %q, api_key: %q}, %s}\n", url, key, more)
}

func startPowerDNS(t *testing.T) *servers.PowerDNS {
	pdns := servers.StartPowerDNS(t)
	pdns.CreateZone(t, zone)
	return pdns
}

func startWith(t *testing.T, pdns *servers.PowerDNS, options h.Options) *site {
	s := h.Start(t, options)
	return &site{s, t, pdns, s.Admin()}
}

func start(t *testing.T, store h.Store, more string) *site {
	pdns := startPowerDNS(t)
	return startWith(t, pdns, h.Options{Store: store, Config: configFor(pdns.APIURL, pdns.APIKey, more)})
}

func record(recordType string, values ...string) accountserver.DNSRecord {
	return accountserver.DNSRecord{Type: recordType, Values: values}
}

func changes(records ...accountserver.DNSRecord) api.ResourceChanges {
	return api.ResourceChanges{DNS: &api.SubdomainChanges{Records: records}}
}

// subdomain takes a name without the zone, as do the methods of site.
func subdomain(name string, records ...accountserver.DNSRecord) api.NewResource {
	return api.NewResource{Type: accountserver.ResourceDNS, Name: name + "." + zone, ResourceChanges: changes(records...)}
}

func creation(username string, resources ...api.NewResource) api.ResourceCreateRequest {
	return api.ResourceCreateRequest{Username: username, Resources: resources}
}

var address = record("A", "192.0.2.1")

func (s *site) users(names ...string) {
	for _, name := range names {
		h.Must(s.t, s.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name}})
	}
}

func (s *site) create(username, name string, records ...accountserver.DNSRecord) (id string) {
	s.t.Helper()
	return h.Must(s.t, s.admin, api.ResourceCreate, creation(username, subdomain(name, records...))).Resources[0].ID
}

func (s *site) update(id string, records ...accountserver.DNSRecord) {
	s.t.Helper()
	h.Must(s.t, s.admin, api.ResourceUpdate, api.ResourceUpdateRequest{ResourceID: id, ResourceChanges: changes(records...)})
}

func (s *site) awaitSync(id string, status accountserver.DNSSyncStatus, cause string) (found *accountserver.Subdomain) {
	s.t.Helper()
	h.Eventually(s.t, func() error {
		found = h.Must(s.t, s.admin, api.ResourceGet, api.ResourceRequest{ResourceID: id}).Resource.DNS
		if found.Sync.Status != status || !strings.Contains(found.Sync.LastError, cause) {
			return fmt.Errorf("the sync is %+v", *found.Sync)
		}
		return nil
	})
	return found
}

func (s *site) jobs() []api.Job {
	return h.Must(s.t, s.admin, api.JobList, api.JobListRequest{Kind: "dns"}).Jobs
}

func (s *site) awaitIdle() {
	s.t.Helper()
	h.Eventually(s.t, func() error {
		if jobs := s.jobs(); len(jobs) > 0 {
			return fmt.Errorf("a job is left: %+v", jobs[0])
		}
		return nil
	})
}

// serves waits for the queue to empty, and then asks DNS once.
func (s *site) serves(name, recordType string, want ...string) {
	s.t.Helper()
	s.awaitIdle()
	answers, err := s.pdns.Query(name+"."+zone, dns.StringToType[recordType])
	h.Check(s.t, err)
	var got []string
	for _, answer := range answers {
		value := strings.TrimPrefix(answer.String(), answer.Header().String())
		if txt, ok := answer.(*dns.TXT); ok {
			value = unescape(strings.Join(txt.Txt, ""))
		}
		got = append(got, value)
	}
	h.Equal(s.t, name+" "+recordType, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}

// unescape undoes what the DNS library does to the bytes on the wire.
func unescape(text string) string {
	var plain []byte
	for i := 0; i < len(text); i++ {
		if text[i] == '\\' {
			i++
			if code, err := strconv.ParseUint(text[i:min(i+3, len(text))], 10, 8); err == nil {
				plain, i = append(plain, byte(code)), i+2
				continue
			}
		}
		plain = append(plain, text[i])
	}
	return string(plain)
}

// byHand sets records as an operator would, or with no content removes them.
func (s *site) byHand(name, recordType, content string, disabled bool) {
	s.t.Helper()
	set := powerdns.RRset{
		Name: new(name + "." + zone + "."), Type: new(powerdns.RRType(recordType)), TTL: new(uint32(3600)),
		ChangeType: new(powerdns.ChangeTypeReplace), Records: []powerdns.Record{},
	}
	if content != "" {
		set.Records = append(set.Records, powerdns.Record{Content: &content, Disabled: &disabled})
	}
	h.Check(s.t, s.pdns.API.Records.Patch(s.t.Context(), zone, &powerdns.RRsets{Sets: []powerdns.RRset{set}}))
}

// stored lists what PowerDNS has below the zone's apex, served or not.
func (s *site) stored() (sets []string) {
	s.t.Helper()
	s.awaitIdle()
	found, err := s.pdns.API.Zones.Get(s.t.Context(), zone)
	h.Check(s.t, err)
	for _, set := range found.RRsets {
		if name, below := strings.CutSuffix(*set.Name, "."+zone+"."); below {
			sets = append(sets, name+" "+string(*set.Type))
		}
	}
	slices.Sort(sets)
	return sets
}
