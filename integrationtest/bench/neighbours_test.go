//go:build !short

package bench_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// BenchmarkDeadPeer holds a leader whose peer never answers to one with no peer.
func BenchmarkDeadPeer(b *testing.B) {
	silent := servers.NewProxy(b, fmt.Sprintf("127.0.0.1:%d", servers.FreePort(b)))
	silent.Hang()
	writes := func(config string) func() rate {
		s := startSeeded(b, 0, config)
		return newLoad(b, s.Addr, s.Admin().TLS, writers, creates(s, new(atomic.Int64))).round
	}
	compare(b, 91, writes(fmt.Sprintf("replication: {peers: ['https://%s']}", silent.Addr)), writes(""))
}

// BenchmarkDNS times a record from the reply to its create until PowerDNS serves it.
func BenchmarkDNS(b *testing.B) {
	pdns := servers.StartPowerDNS(b)
	pdns.CreateZone(b, "example.com")
	const records = 50
	admin := startSeeded(b, records, fmt.Sprintf("dns: {zone: example.com, powerdns: {url: %q, api_key: %q}}", pdns.APIURL, pdns.APIKey)).Admin()
	var delays []time.Duration
	for i := range records {
		name := userName(i) + ".example.com"
		harness.Check(b, admin.Post("resource/create", fmt.Sprintf(`{"username": %q, "resources": [{"type": "dns", "name": %q,
			"dns": {"records": [{"type": "A", "values": ["192.0.2.7"]}]}}]}`, userName(i), name)).Err)
		replied := time.Now()
		harness.Eventually(b, func() error {
			if answers, err := pdns.Query(name, dns.TypeA); err != nil || len(answers) > 0 {
				return err
			}
			return fmt.Errorf("%s is not served", name)
		})
		delays = append(delays, time.Since(replied))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(slices.Max(delays).Milliseconds()), "slowest_ms")
}
