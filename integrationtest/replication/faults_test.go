//go:build !short

package replication

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

const (
	faultSeed = 5
	// stepsPerFault is how many requests are made during each fault, and after it.
	stepsPerFault = 40
	// maxPace keeps the history small on a fast machine.
	maxPace = 5 * time.Millisecond
)

func (c *cluster) startBinaries() *cluster {
	for _, n := range c.nodes {
		n.StartBinary()
	}
	for _, n := range c.nodes[1:] {
		n.awaitMetric("leader_reachable", 1)
	}
	return c
}

// hangUp sends SIGHUP, and waits for a line in the log.
func (n *node) hangUp(line string) {
	n.cluster.t.Helper()
	n.Process.Signal(syscall.SIGHUP)
	harness.Eventually(n.cluster.t, func() error { return expect(line+" is logged", strings.Contains(n.Log(), line), true) })
}

type fault struct {
	name       string
	begin, end func()
}

// history is what was done to one user.
type history struct {
	username string
	began    time.Time

	mutex      sync.Mutex
	operations []porcupine.Operation
	newest     acknowledged
}

type acknowledged struct {
	version, sent int64
	revision      string
}

func (h *history) now() int64 { return int64(time.Since(h.began)) }

func (h *history) record(sent int64, in step, reply api.UserReply, revision string) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	out := state{reply.User.Version, reply.User.DisplayName}
	h.operations = append(h.operations, porcupine.Operation{Input: in, Call: sent, Output: out, Return: h.now()})
	if in.write != "" && out.version > h.newest.version {
		h.newest = acknowledged{out.version, sent, revision}
	}
}

// read may show any state from the write whose revision it sends onwards, so it
// counts as having begun with that write.
func (h *history) read(c *harness.Caller) error {
	h.mutex.Lock()
	newest := h.newest
	h.mutex.Unlock()
	reply, err := harness.Try(c.WithHeader(api.HeaderMinRevision, newest.revision), api.UserGet, api.UserRequest{Username: h.username})
	if err == nil {
		h.record(newest.sent, step{atLeast: newest.version}, reply, "")
	}
	return err
}

// write returns one attempt at a write, which can be repeated on any node.
func (h *history) write(name string) func(*harness.Caller) error {
	sent := h.now()
	return func(c *harness.Caller) error {
		request := api.UserUpdateRequest{Username: h.username, DisplayName: &name}
		reply, response := harness.Exchange(c.WithHeader(api.HeaderIdempotencyKey, name), api.UserUpdate, request)
		if response.Err == nil {
			h.record(sent, step{write: name}, reply, response.Header.Get(api.HeaderRevision))
		}
		return response.Err
	}
}

type load struct {
	histories []*history
	callers   []*harness.Caller
	steps     atomic.Int64
	// stopping lets each worker finish its write; stopped does not.
	stopping, stopped atomic.Bool
}

// work repeats a write until it is acknowledged, and reads in between.
func (l *load) work(worker int) {
	random := rand.New(rand.NewPCG(faultSeed, uint64(worker)))
	var write func(*harness.Caller) error
	for i := 0; !l.stopped.Load() && (write != nil || !l.stopping.Load()); i++ {
		h, c := l.histories[random.IntN(len(l.histories))], l.callers[random.IntN(len(l.callers))]
		switch random.IntN(4) {
		case 0:
			if write == nil {
				write = h.write(fmt.Sprintf("w%d-%d", worker, i))
			}
			if write(c) == nil {
				write = nil
			}
		case 1:
			// This promises nothing, but offers the cache whatever the store has.
			_, _ = harness.Try(c, api.UserGet, api.UserRequest{Username: h.username})
		default:
			// A read may fail during a fault.
			_ = h.read(c)
		}
		l.steps.Add(1)
		time.Sleep(maxPace)
	}
}

func (l *load) pass(t *testing.T) {
	goal := l.steps.Load() + stepsPerFault
	harness.Eventually(t, func() error { return expect("enough steps", l.steps.Load() >= goal, true) })
}

func checkUnderFaults(t *testing.T, c *cluster, faults ...fault) {
	l := &load{}
	for i, n := range c.nodes {
		l.callers = append(l.callers, n.as(n.Ticket("root", harness.AdminGroup)))
		faults = append(faults, fault{fmt.Sprint("a kill of node ", i), n.Process.Kill, func() { n.Process.Restart(t) }})
		if i > 0 {
			faults = append(faults,
				fault{fmt.Sprint("no notices to node ", i), n.downlink.Cut, n.heal},
				fault{fmt.Sprint("no link with node ", i), n.cutOff, n.heal})
		}
	}
	for _, name := range []string{"first", "second"} {
		harness.CreateUser(t, l.callers[0], api.NewUser{Name: name})
		h := &history{username: name, began: time.Now()}
		harness.Check(t, h.write(name)(l.callers[0]))
		l.histories = append(l.histories, h)
	}
	var workers sync.WaitGroup
	defer workers.Wait()
	defer l.stopped.Store(true)
	for worker := range 4 {
		workers.Go(func() { l.work(worker) })
	}
	for _, i := range rand.New(rand.NewPCG(faultSeed, 0)).Perm(len(faults)) {
		t.Log(faults[i].name)
		faults[i].begin()
		l.pass(t)
		faults[i].end()
		l.pass(t)
	}
	l.stopping.Store(true)
	giveUp := time.AfterFunc(time.Minute, func() { l.stopped.Store(true) })
	workers.Wait()
	harness.Equal(t, "every write was acknowledged in the end", giveUp.Stop(), true)

	for _, h := range l.histories {
		for _, caller := range l.callers {
			harness.Eventually(t, func() error { return h.read(caller) })
		}
		t.Logf("%s: %d operations, up to version %d", h.username, len(h.operations), h.newest.version)
		harness.Equal(t, "some writes were made", h.newest.version > 5, true)
		harness.Equal(t, "the stored version", harness.GetUser(t, l.callers[0], h.username).Version, h.newest.version)
		harness.Equal(t, "the verdict", verdict(h.operations), porcupine.Ok)
	}
}
