package bench_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// BenchmarkFollower holds the cached reads of a leader and a follower to those of the
// leader alone. Each node is held to its own core, and the clients to the cores of the
// nodes that they call. So the floor has one core for everything and the work has two,
// and 200% would mean that a follower adds as much as the leader gives.
//
// The CPU time of a call does not depend on where the clients run. If the follower
// passed reads on, the leader's would be higher beside it than alone.
func BenchmarkFollower(b *testing.B) {
	harness.Binary(b, "accountserver")
	leader, follower, ca := harness.Prepare(b, harness.Options{}), harness.Prepare(b, harness.Options{}), servers.NewCA(b)
	copySeeded(b, leader.DataDir)
	certificate, holdTo := ca.Issue(b, "node"), holdCores(b)
	start := func(node *harness.Server, core int, replication string) *meteredNode {
		node.Configure(production + fmt.Sprintf(`
sql: {dsn: %q}
secret_key_file: %q
http_server: {tls: {cert: %q, key: %q}}
replication: {%s, tls: {ca: %q}}
`, filepath.Join(leader.DataDir, "accounts.db"), filepath.Join(leader.DataDir, "secret.key"), certificate.CertFile, certificate.KeyFile, replication, ca.File))
		holdTo(core)
		node.StartBinary()
		next := gets(storedUsers, hotUsers, always(leader.AdminKey()))
		return &meteredNode{load: newLoad(b, node.Addr, node.Bearer("", ca.File).TLS, readers, next), pid: node.Process.PID()}
	}
	leading := start(leader, 0, fmt.Sprintf("peers: [%q]", follower.URL))
	following := start(follower, 1, fmt.Sprintf("leader_url: %q", leader.URL))
	alone := &meteredNode{load: leading.load, pid: leading.pid}
	together := func() rate {
		holdTo(0, 1)
		var group sync.WaitGroup
		var added rate
		group.Go(func() { added = following.round() })
		own := leading.round()
		group.Wait()
		return rate{own.perSecond + added.perSecond, max(own.p99, added.p99)}
	}
	// Long enough to meet nearly every hot user once.
	for range 5 {
		together()
	}
	leading.used, leading.calls, following.used, following.calls = 0, 0, 0, 0
	compare(b, 0, together, func() rate {
		holdTo(0)
		return alone.round()
	})
	for name, node := range map[string]*meteredNode{"leader_alone": alone, "leader": leading, "follower": following} {
		b.ReportMetric(float64(node.used.Microseconds())/node.calls, name+"_cpu_us/call")
	}
}

// meteredNode adds up the calls that a node answers in its rounds, and the CPU time that it uses.
type meteredNode struct {
	load  *load
	pid   int
	used  time.Duration
	calls float64
}

func (n *meteredNode) round() rate {
	before, began := n.cpuTime(), time.Now()
	r := n.load.round()
	n.calls += r.perSecond * time.Since(began).Seconds()
	n.used += n.cpuTime() - before
	return r
}

// cpuTime is the sum of utime and stime, which Linux gives in hundredths of a second.
func (n *meteredNode) cpuTime() time.Duration {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", n.pid))
	var user, system time.Duration
	if err == nil {
		_, err = fmt.Sscan(strings.Join(strings.Fields(string(stat))[13:15], " "), &user, &system)
	}
	if err != nil {
		n.load.b.Error(err)
	}
	return (user + system) * 10 * time.Millisecond
}

// holdCores returns a function that holds this process, and those that it then starts,
// to some cores. That ends with the benchmark.
func holdCores(b *testing.B) func(cores ...int) {
	taskset := func(args ...string) string {
		output, err := exec.Command("taskset", append(args, strconv.Itoa(os.Getpid()))...).CombinedOutput()
		if err != nil {
			b.Fatalf("taskset: %v: %s", err, output)
		}
		return strings.TrimSpace(string(output))
	}
	_, mask, _ := strings.Cut(taskset("--pid"), ": ")
	threads := runtime.GOMAXPROCS(0)
	b.Cleanup(func() {
		taskset("--all-tasks", "--pid", mask)
		runtime.GOMAXPROCS(threads)
	})
	return func(cores ...int) {
		var bits uint64
		for _, core := range cores {
			bits |= 1 << core
		}
		taskset("--all-tasks", "--pid", strconv.FormatUint(bits, 16))
		runtime.GOMAXPROCS(len(cores))
	}
}
