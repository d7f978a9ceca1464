package bench_test

import (
	"testing"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// reportMemory gives the private part too: the rest is pages of the program's
// file, which the kernel shares and can drop.
func reportMemory(b *testing.B, s *harness.Server, targetMB int) {
	resident := servers.Megabytes(s.Process.PID(), "VmRSS")
	if resident == 0 {
		b.Fatal("the daemon's memory cannot be read from /proc")
	}
	b.ReportMetric(resident, "resident_MB")
	b.ReportMetric(servers.Megabytes(s.Process.PID(), "RssAnon"), withTarget("private_MB", targetMB))
}
