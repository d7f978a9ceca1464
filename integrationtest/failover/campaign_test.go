//go:build !short

package failover_test

import (
	"cmp"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const shortRounds = 3

// victims is what one round may break.
type victims struct {
	t                *testing.T
	leader, follower *node
	// database is the Galera node that the leader writes to.
	database *servers.MariaDB
}

type fault struct {
	name string
	// deposes says that another node must take the lead.
	deposes bool
	// inject returns the daemon that it has broken, or nil, and what mends the fault.
	// A database node that has ended is started again in any case.
	inject func(v victims) (broken *node, mend func())
}

func (v victims) restart(n *node) func() { return func() { n.Process.Restart(v.t) } }

func (v victims) thawDatabase() { v.database.Signal(syscall.SIGCONT) }

// faults has the short campaign's first.
var faults = []fault{
	{"leader and its database killed", true, func(v victims) (*node, func()) {
		v.leader.Process.Signal(syscall.SIGKILL)
		v.database.Kill()
		return v.leader, v.restart(v.leader)
	}},
	{"leader frozen", true, func(v victims) (*node, func()) {
		v.leader.freeze()
		return v.leader, v.leader.thaw
	}},
	{"leader's database cut off", false, func(v victims) (*node, func()) {
		v.database.Isolate(v.t, true)
		return nil, func() { v.database.Isolate(v.t, false) }
	}},
	{"leader killed", true, func(v victims) (*node, func()) {
		v.leader.Process.Kill()
		return v.leader, v.restart(v.leader)
	}},
	{"leader cut off", true, func(v victims) (*node, func()) {
		v.leader.cutOff()
		return v.leader, v.leader.reconnect
	}},
	{"leader and its database frozen", true, func(v victims) (*node, func()) {
		v.leader.freeze()
		v.database.Signal(syscall.SIGSTOP)
		return v.leader, func() { v.leader.thaw(); v.thawDatabase() }
	}},
	{"leader's database killed", false, func(v victims) (*node, func()) {
		v.database.Kill()
		return nil, func() {}
	}},
	{"leader's database frozen", false, func(v victims) (*node, func()) {
		v.database.Signal(syscall.SIGSTOP)
		return nil, v.thawDatabase
	}},
	{"leader stopped", true, func(v victims) (*node, func()) {
		v.leader.Process.Signal(syscall.SIGTERM)
		return v.leader, func() { v.leader.Process.Wait(); v.leader.Process.Restart(v.t) }
	}},
	{"leader steps down", true, func(v victims) (*node, func()) {
		harness.Eventually(v.t, func() error { return v.follower.admin.Post(api.ClusterStepDown.Path, "{}").Err })
		return nil, func() {}
	}},
	{"follower killed", false, func(v victims) (*node, func()) {
		v.follower.Process.Kill()
		return v.follower, v.restart(v.follower)
	}},
}

func setting(t *testing.T, name string, fallback int) int {
	n, err := strconv.Atoi(cmp.Or(os.Getenv(name), strconv.Itoa(fallback)))
	if err != nil || n < 1 {
		t.Fatalf("%s must be a positive number", name)
	}
	return n
}

// TestTheCampaignOnGalera judges only safety, and reports how long the gaps were.
// FAILOVER_ROUNDS sizes it, and SOAK_SEED orders the faults.
func TestTheCampaignOnGalera(t *testing.T) {
	t.Parallel()
	rounds, seed := setting(t, "FAILOVER_ROUNDS", shortRounds), setting(t, "SOAK_SEED", 1)
	order, timeouts := slices.Clone(faults), ""
	if rounds > shortRounds {
		timeouts = servers.GaleraQuickTimeouts
	}
	galera := servers.StartGalera(t, timeouts)
	s := startSite(t, galera, "")
	var databases []*sql.DB
	for _, server := range galera {
		databases = append(databases, openDatabase(t, server))
	}
	recordCommits(t, databases[0])
	load := startLoad(s)
	defer load.stop()

	random := rand.New(rand.NewPCG(uint64(seed), 0))
	writeGaps, readGaps := map[string][]time.Duration{}, map[string][]time.Duration{}
	for round := range rounds {
		if round > 0 && round%len(order) == 0 {
			random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
		}
		f := order[round%len(order)]
		load.awaitProgress(s.nodes)
		leader, term := s.awaitWhole()
		v := victims{t, leader, s.others(leader)[random.IntN(2)], lastWrittenTo(t, galera, databases[0])}
		began := time.Now()
		broken, mend := f.inject(v)
		if f.deposes {
			v.follower.awaitTermAfter(term)
		}
		load.awaitProgress(s.others(broken))
		writeGap, readGap := load.longestGaps(s.others(broken), began)
		writeGaps[f.name], readGaps[f.name] = append(writeGaps[f.name], writeGap), append(readGaps[f.name], readGap)
		t.Logf("round %d, %s: no write for %v, no read for %v", round+1, f.name, writeGap, readGap)
		mend()
		harness.Eventually(t, galera.Whole)
	}
	load.awaitProgress(s.nodes)
	load.stop()
	load.check(databases)
	checkCommits(t, s, databases[0])

	t.Logf("FAILOVER_ROUNDS=%d SOAK_SEED=%d. Gaps as median and worst:", rounds, seed)
	for _, f := range faults[:min(rounds, len(faults))] {
		t.Logf("%-32s %3d rounds   writes %s   reads %s", f.name, len(writeGaps[f.name]), spread(writeGaps[f.name]), spread(readGaps[f.name]))
	}
}

func spread(gaps []time.Duration) string {
	slices.Sort(gaps)
	return fmt.Sprintf("%4.1f s, %4.1f s", gaps[len(gaps)/2].Seconds(), gaps[len(gaps)-1].Seconds())
}
