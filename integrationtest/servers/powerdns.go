package servers

import (
	"context"
	"net"
	"strconv"
	"testing"
	"time"

	"github.com/joeig/go-powerdns/v3"
	"github.com/miekg/dns"
)

// PowerDNS is an authoritative server on 127.0.0.1. Restart keeps the zones and the ports.
type PowerDNS struct {
	*Process
	DNSAddr, APIURL, APIKey string
	// API changes and reads zones as an operator would.
	API *powerdns.Client
}

// StartPowerDNS starts a server with no zone. It is stopped and removed at clean-up.
// options are those of pdns_server.
func StartPowerDNS(t testing.TB, options ...string) *PowerDNS {
	t.Helper()
	dnsPort, apiPort := FreePort(t), FreePort(t)
	p := &PowerDNS{DNSAddr: loopback(dnsPort), APIURL: "http://" + loopback(apiPort), APIKey: "secret"}
	p.API = powerdns.New(p.APIURL, "localhost", powerdns.WithAPIKey(p.APIKey))
	p.Process = &Process{
		label: "PowerDNS", name: "bash", ready: p.answers,
		args: append([]string{"-c", script("powerdns.sh"), "powerdns.sh", t.TempDir(), strconv.Itoa(dnsPort), strconv.Itoa(apiPort)}, options...),
	}
	if err := p.start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Kill)
	return p
}

func (p *PowerDNS) answers() error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if _, err := p.API.Zones.List(ctx); err != nil {
		return err
	}
	_, err := p.Query("ready.invalid", dns.TypeA)
	return err
}

// CreateZone adds a zone whose name server is ns1.ZONE. A question asked before
// that stays refused for 20 seconds.
func (p *PowerDNS) CreateZone(t testing.TB, zone string) {
	t.Helper()
	zone = dns.Fqdn(zone)
	wanted := &powerdns.Zone{Name: &zone, Kind: new(powerdns.NativeZoneKind), Nameservers: []string{"ns1." + zone}}
	if _, err := p.API.Zones.Add(t.Context(), wanted); err != nil {
		t.Fatalf("create the zone %s: %v", zone, err)
	}
}

// Query asks a question over TCP, and returns the answer section.
func (p *PowerDNS) Query(name string, recordType uint16) ([]dns.RR, error) {
	client := dns.Client{Net: "tcp", Timeout: time.Minute, Dialer: &net.Dialer{Timeout: time.Minute}}
	reply, _, err := client.Exchange(new(dns.Msg).SetQuestion(dns.Fqdn(name), recordType), p.DNSAddr)
	if err != nil {
		return nil, err
	}
	return reply.Answer, nil
}
