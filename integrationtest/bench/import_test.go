package bench_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
)

// importedUsers is how many one round imports, enough to hide the start of accountctl.
const importedUsers = 10_000

// BenchmarkImport times accountctl on a CSV file, in users a second.
func BenchmarkImport(b *testing.B) {
	s, bare := startSeeded(b, storedUsers, ""), openBareSQLite(b)
	harness.Check(b, bare.commit(storedUsers))
	accountctl, made := harness.Binary(b, "accountctl"), storedUsers
	timed := func(work func()) rate {
		start := time.Now()
		work()
		return rate{perSecond: importedUsers / time.Since(start).Seconds()}
	}
	compare(b, 30, func() rate {
		var file strings.Builder
		file.WriteString("username,email,password_hash\n")
		for range importedUsers {
			fmt.Fprintf(&file, "%s,%[1]s@contact.example,%s\n", userName(made), storedHash)
			made++
		}
		s.WriteFile("users.csv", file.String())
		return timed(func() {
			output, err := exec.CommandContext(b.Context(), accountctl, "--url", s.URL, "--ca", filepath.Join(s.DataDir, "tls", "ca.pem"),
				"--key-file", filepath.Join(s.DataDir, "admin.key"), "import", filepath.Join(s.Dir, "users.csv")).CombinedOutput()
			harness.Contains(b, string(output), fmt.Sprint(importedUsers, " created"))
			harness.Check(b, err)
		})
	}, func() rate {
		return timed(func() {
			for range importedUsers / 1000 {
				harness.Check(b, bare.commit(1000))
			}
		})
	})
}
