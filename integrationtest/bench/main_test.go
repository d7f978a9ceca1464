// Package bench_test drives the real binary over HTTPS, and measures each
// line's floor in the same run. `make bench` runs it; it holds no test.
package bench_test

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
)

const (
	storedUsers = 100_000
	hotUsers    = 10_000
	readers     = 32
	writers     = 16
	rounds      = 7
	roundTime   = time.Second
)

func TestMain(m *testing.M) {
	if addr := os.Getenv(floorVariable); addr != "" {
		serveFloor(addr)
	}
	if addr := os.Getenv(bareTCPVariable); addr != "" {
		serveBareTCP(addr)
	}
	harness.Main(m)
}

// rate is what one round measured.
type rate struct {
	perSecond float64
	p99       time.Duration
}

func median(rates []rate) rate {
	slices.SortFunc(rates, func(a, b rate) int { return int(a.perSecond - b.perSecond) })
	return rates[len(rates)/2]
}

// compare alternates the two and takes the ratio of each pair, so that a change in
// the machine's speed cancels out. It reports the medians. The first pair only warms up.
func compare(b *testing.B, targetPercent int, work, floor func() rate) {
	work()
	floor()
	var worked, floored []rate
	var ratios []float64
	for i := range rounds {
		worked, floored = append(worked, work()), append(floored, floor())
		ratios = append(ratios, worked[i].perSecond/floored[i].perSecond)
	}
	slices.Sort(ratios)
	report(b, median(worked))
	b.ReportMetric(median(floored).perSecond, "floor/s")
	b.ReportMetric(100*ratios[rounds/2], withTarget("%", targetPercent))
}

// withTarget adds a target to a unit, unless it is 0.
func withTarget(unit string, target int) string {
	if target == 0 {
		return unit
	}
	return fmt.Sprintf("%s(target_%d)", unit, target)
}

// measure is compare for a line that has no floor.
func measure(b *testing.B, work func() rate) {
	work()
	report(b, median([]rate{work(), work(), work()}))
}

func report(b *testing.B, r rate) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(r.perSecond, "done/s")
	if r.p99 > 0 {
		b.ReportMetric(r.p99.Seconds()*1000, "p99_ms")
	}
}
