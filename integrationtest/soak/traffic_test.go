package soak_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/integrationtest/frontends"
	"accountserver/integrationtest/harness"
)

// visitorPrefix begins the name of every user that traffic makes.
const visitorPrefix = "visitor"

var nothingEnded = frontends.Ending{Name: "a fault"}

// traffic asks every front end about two people while a fault is done. One stays,
// and must never get a no. The other leaves, by each of the endings in turn, and
// must never get a yes that the ending has taken.
type traffic struct {
	t             *testing.T
	site          *frontends.Site
	round         int
	stays, leaves *frontends.Person
	ending        frontends.Ending
	// ended is set once the ending is acknowledged.
	ended, stopped atomic.Bool
	askers         sync.WaitGroup
	answers        atomic.Int64
}

// newTraffic begins with the ending of that number, so that short runs together take more of them.
func newTraffic(t *testing.T, site *frontends.Site, first int) *traffic {
	tr := &traffic{t: t, site: site, round: first, stays: site.Enrol(t, visitorPrefix)}
	t.Cleanup(func() {
		tr.stop()
		t.Logf("%d rounds, with %d answers of the front ends", tr.round-first, tr.answers.Load())
	})
	return tr
}

// start begins a round, in which the one who last stayed leaves.
func (tr *traffic) start() {
	tr.ending = frontends.Endings[tr.round%len(frontends.Endings)]
	tr.round++
	tr.leaves, tr.stays = tr.stays, tr.site.Enrol(tr.t, fmt.Sprint(visitorPrefix, tr.round))
	tr.ended.Store(false)
	tr.stopped.Store(false)
	byFrontEnd := map[string][]frontends.Probe{}
	for _, probe := range frontends.Probes {
		byFrontEnd[probe.FrontEnd] = append(byFrontEnd[probe.FrontEnd], probe)
	}
	for _, probes := range byFrontEnd {
		tr.askers.Go(func() {
			for i := 0; !tr.stopped.Load() && !tr.t.Failed(); i++ {
				probe := probes[i%len(probes)]
				tr.judge(tr.stays, nothingEnded, probe)
				// A stream of refused passwords would only reach the throttle.
				if !probe.SendsPassword() {
					tr.askAboutLeaver(probe)
				}
				// The pause leaves time for the writers, and for a daemon that starts.
				time.Sleep(10 * time.Millisecond)
			}
		})
	}
}

func (tr *traffic) askAboutLeaver(probe frontends.Probe) {
	ending := tr.ending
	if !tr.ended.Load() {
		ending.Takes, ending.TakesLater = 0, ending.Takes|ending.TakesLater
	}
	tr.judge(tr.leaves, ending, probe)
}

func (tr *traffic) judge(p *frontends.Person, ending frontends.Ending, probe frontends.Probe) {
	tr.answers.Add(1)
	began := time.Now()
	answer := probe.Ask(p)
	if took := time.Since(began); took > answerWithin {
		tr.t.Errorf("%s, %s: the answer took %v: %v", probe.FrontEnd, probe.Question, took, answer)
	}
	if err := ending.Judge(probe, answer); err != nil {
		tr.t.Errorf("%s: %v", p.Name, err)
	}
}

// askEverything puts each probe once, so that none misses a short fault.
func (tr *traffic) askEverything() {
	var group sync.WaitGroup
	for _, probe := range frontends.Probes {
		group.Go(func() { tr.judge(tr.stays, nothingEnded, probe) })
		group.Go(func() { tr.askAboutLeaver(probe) })
	}
	group.Wait()
}

// tryToEnd may be cut short by the fault.
func (tr *traffic) tryToEnd() {
	if err := tr.ending.Do(tr.leaves); err == nil {
		tr.ended.Store(true)
	} else if !errors.Is(err, frontends.ErrTryAgain) {
		tr.t.Errorf("%s of %s: %v", tr.ending.Name, tr.leaves.Name, err)
	}
}

// end repeats an ending that was not acknowledged, and never one that was.
func (tr *traffic) end() {
	harness.Eventually(tr.t, func() error {
		if tr.ended.Load() {
			return nil
		}
		// A no means that an attempt before has deleted or renamed the user.
		if err := tr.ending.Do(tr.leaves); !errors.Is(err, frontends.ErrNo) {
			return err
		}
		return nil
	})
	tr.ended.Store(true)
}

func (tr *traffic) stop() {
	tr.stopped.Store(true)
	tr.askers.Wait()
}

// settle ends a round after the fault: every front end must again give final answers, and the right ones.
func (tr *traffic) settle() {
	tr.stop()
	tr.end()
	tr.stays.Want(tr.t, nothingEnded)
	if tr.ending.Name == frontends.Rename.Name {
		tr.leaves.TakeNewName()
		tr.ending.Takes = 0
	}
	tr.leaves.Want(tr.t, tr.ending)
	tr.leaves.Close()
	tr.site.CloseIdleConnections()
}
