package soak_test

import (
	"os/exec"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"accountserver/integrationtest/harness"
)

// A limit of 0 on the size of files fails every write to one, and needs no privilege.
func TestAFullDisk(t *testing.T) {
	t.Parallel()
	p := admitWithTraffic(t, "", 4)
	var roomy unix.Rlimit
	harness.Check(t, unix.Prlimit(p.Process.PID(), unix.RLIMIT_FSIZE, nil, &roomy))
	for range rounds {
		p.amidTraffic(func() {
			harness.Check(t, unix.Prlimit(p.Process.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Max: roomy.Max}, nil))
			p.suffers(t)
			harness.Contains(t, p.write("more").Error(), "disk full")
			harness.Contains(t, string(p.admin.Get("/readyz").Body), "disk full")
			harness.Equal(t, "a read from the full disk", p.read(t), strconv.Itoa(p.writes))
			harness.Check(t, unix.Prlimit(p.Process.PID(), unix.RLIMIT_FSIZE, &roomy, nil))
			p.recovers(t)
		})
	}
	p.leaksNothing(t)
	p.Process.Kill()
	p.Process.Restart(t)
	harness.Equal(t, "the last write, after a kill", p.read(t), strconv.Itoa(p.writes))
	var verdict string
	harness.Check(t, p.OpenSQL().QueryRow("PRAGMA integrity_check").Scan(&verdict))
	harness.Equal(t, "the database's integrity", verdict, "ok")
}

// Here a small write still fits, and none has failed yet.
func TestANearlyFullDiskIsNotReady(t *testing.T) {
	t.Parallel()
	p := admit(t, "")
	var roomy unix.Rlimit
	harness.Check(t, unix.Prlimit(p.Process.PID(), unix.RLIMIT_FSIZE, nil, &roomy))
	harness.Check(t, unix.Prlimit(p.Process.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 2 << 20, Max: roomy.Max}, nil))
	harness.Equal(t, "/readyz", string(p.admin.Get("/readyz").Body), "not ready: disk full\n")

	p.Process.Kill()
	output, err := exec.Command("sh", "-c", `ulimit -f 1; exec "$@"`, "sh", harness.Binary(t, "accountserver"),
		"new-admin-key", "--config", p.ConfigFile, "--data-dir", p.DataDir).CombinedOutput()
	harness.Equal(t, "it fails to open the database", err != nil, true)
	harness.Contains(t, string(output), "disk full")
}
