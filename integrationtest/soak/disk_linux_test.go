package soak_test

import (
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"accountserver/integrationtest/harness"
)

// A limit of 0 on the size of files fails every write to one, and needs no privilege.
func TestAFullDisk(t *testing.T) {
	t.Parallel()
	p := admit(t, "")
	var roomy unix.Rlimit
	harness.Check(t, unix.Prlimit(p.Process.PID(), unix.RLIMIT_FSIZE, nil, &roomy))
	for range rounds {
		harness.Check(t, unix.Prlimit(p.Process.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Max: roomy.Max}, nil))
		p.suffers(t)
		harness.Equal(t, "a read from the full disk", p.read(t), strconv.Itoa(p.writes))
		harness.Check(t, unix.Prlimit(p.Process.PID(), unix.RLIMIT_FSIZE, &roomy, nil))
		p.recovers(t)
	}
	p.leaksNothing(t)
	p.Process.Kill()
	p.Process.Restart(t)
	harness.Equal(t, "the last write, after a kill", p.read(t), strconv.Itoa(p.writes))
	var verdict string
	harness.Check(t, p.OpenSQL().QueryRow("PRAGMA integrity_check").Scan(&verdict))
	harness.Equal(t, "the database's integrity", verdict, "ok")
}
