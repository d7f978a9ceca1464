package bench_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"accountserver/integrationtest/harness"
)

// megabytes reads a figure of a process's status, or 0 once the process has gone.
func megabytes(pid int, figure string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), figure+":")
	var kibibytes float64
	_, _ = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024 / 1e6
}

// reportMemory gives the private part too: the rest is pages of the program's
// file, which the kernel shares and can drop.
func reportMemory(b *testing.B, s *harness.Server) {
	resident := megabytes(s.Process.PID(), "VmRSS")
	if resident == 0 {
		b.Fatal("the daemon's memory cannot be read from /proc")
	}
	b.ReportMetric(resident, "resident_MB")
	b.ReportMetric(megabytes(s.Process.PID(), "RssAnon"), "private_MB")
}
