package bench_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// importedUsers is how many one round imports, enough to hide the start of accountctl.
const importedUsers = 30_000

// BenchmarkImport times accountctl on a CSV file, in users a second.
func BenchmarkImport(b *testing.B) {
	timed := func(work func()) rate {
		start := time.Now()
		work()
		return rate{perSecond: importedUsers / time.Since(start).Seconds()}
	}
	importSample := func(b *testing.B, s *harness.Server) {
		s.WriteFile("users.csv", csvHeader+csvLine(sampleName))
		accountctl(b, s, "import", "users.csv")
	}
	eachBareSQLite(b, 45, importSample, func(b *testing.B, targetPercent int, s *harness.Server, bare *bareSQL) {
		made := storedUsers
		compare(b, targetPercent, func() rate {
			writeUsers(s, made, importedUsers)
			made += importedUsers
			return timed(func() {
				output, _ := accountctl(b, s, "import", "users.csv")
				harness.Contains(b, output, fmt.Sprint(importedUsers, " created"))
			})
		}, func() rate {
			return timed(func() {
				for range importedUsers / 1000 {
					harness.Check(b, bare.commit(1000))
				}
			})
		})
	})
}

// BenchmarkTransferGrowth imports into an empty server and exports again, at two
// sizes. Equal rates mean linear time, and equal peaks flat memory.
func BenchmarkTransferGrowth(b *testing.B) {
	for _, users := range []int{10_000, storedUsers} {
		b.Run(fmt.Sprint(users), func(b *testing.B) {
			s := startSeeded(b, 0, "")
			harness.Binary(b, "accountctl")
			writeUsers(s, 0, users)
			b.ReportMetric(0, "ns/op")
			for _, command := range [][]string{{"import", "users.csv"}, {"export", "users.jsonl"}} {
				began := time.Now()
				_, peak := accountctl(b, s, command...)
				b.ReportMetric(float64(users)/time.Since(began).Seconds(), command[0]+"ed/s")
				b.ReportMetric(peak, command[0]+"_client_MB")
			}
			reportMemory(b, s, 0)
		})
	}
}

const csvHeader = "username,email,password_hash\n"

func csvLine(name string) string { return name + "," + name + "@contact.example," + storedHash + "\n" }

func writeUsers(s *harness.Server, first, count int) {
	var file strings.Builder
	file.WriteString(csvHeader)
	for i := range count {
		file.WriteString(csvLine(userName(first + i)))
	}
	s.WriteFile("users.csv", file.String())
}

// accountctl runs in the server's folder. It samples the peak of memory, because
// the one that the kernel reports at exit includes this process's before the exec.
func accountctl(b *testing.B, s *harness.Server, args ...string) (output string, peakMB float64) {
	var printed strings.Builder
	command := exec.CommandContext(b.Context(), harness.Binary(b, "accountctl"),
		append([]string{"--url", s.URL, "--ca", "data/tls/ca.pem", "--key-file", "data/admin.key"}, args...)...)
	command.Dir, command.Stdout, command.Stderr = s.Dir, &printed, &printed
	harness.Check(b, command.Start())
	ended := make(chan error)
	go func() { ended <- command.Wait() }()
	for {
		select {
		case err := <-ended:
			if err != nil {
				b.Fatalf("%v: %s", err, &printed)
			}
			return printed.String(), peakMB
		case <-time.After(50 * time.Millisecond):
			peakMB = max(peakMB, servers.Megabytes(command.Process.Pid, "VmHWM"))
		}
	}
}
