package cluster

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"accountserver/backend"
)

// ballot is three real electors on a simulated database. Their clocks differ in
// their readings and their rates, and each can freeze before or after any statement.
type ballot struct {
	t       *testing.T
	random  *rand.Rand
	elapsed time.Duration
	lease   backend.Lease
	voters  []*voter
	// stalledUntil holds up every statement, and freezes is the chance of a freeze at each.
	stalledUntil time.Duration
	freezes      float64
}

type voter struct {
	elector
	ballot *ballot
	offset time.Duration
	rate   float64
	// due is the time of its next step. inStep says that it is frozen in one.
	due          time.Duration
	inStep       bool
	cutOff, busy bool
	// tenure is nil unless it believes that it leads, since renewed on its own clock.
	tenure  *backend.Tenure
	renewed time.Time
}

func newBallot(t *testing.T, seed uint64) *ballot {
	b := &ballot{t: t, random: rand.New(rand.NewPCG(seed, 0))}
	for i := range 3 {
		v := &voter{ballot: b, offset: time.Duration(b.random.Int64N(int64(time.Hour))), rate: 0.95 + b.random.Float64()/10}
		v.elector = elector{url: fmt.Sprint("node", i), now: v.clock, database: v, roles: v}
		b.voters = append(b.voters, v)
	}
	return b
}

func (v *voter) clock() time.Time {
	return time.Unix(1_800_000_000, 0).Add(v.offset + time.Duration(float64(v.ballot.elapsed)*v.rate))
}

// statement runs effect, with time for the others to go on before and after it.
func (v *voter) statement(effect func() error) error {
	b := v.ballot
	mayFreeze := func() {
		if b.random.Float64() < b.freezes {
			b.pass(time.Duration(b.random.Int64N(int64(3 * LeaseTime))))
		}
	}
	mayFreeze()
	defer mayFreeze()
	if v.cutOff || b.elapsed < b.stalledUntil {
		return backend.ErrUnavailable
	}
	return effect()
}

func (v *voter) Lease(context.Context) (lease backend.Lease, err error) {
	err = v.statement(func() error { lease = v.ballot.lease; return nil })
	return lease, err
}

func (v *voter) ChangeLease(_ context.Context, change func(*backend.Lease)) error {
	return v.statement(func() error {
		lease, before := &v.ballot.lease, v.ballot.lease
		if change(lease); *lease != before {
			lease.Stamp++
		}
		if lease.Term < before.Term {
			v.ballot.t.Fatalf("the term fell from %d to %d", before.Term, lease.Term)
		}
		return nil
	})
}

func (v *voter) Renew(context.Context) error {
	if v.busy {
		return nil
	}
	sent := v.clock()
	err := v.statement(func() error {
		if !v.tenure.Holds(v.ballot.lease) {
			return backend.ErrNotLeader
		}
		v.ballot.lease.Stamp++
		return nil
	})
	if err == nil {
		v.renewed = sent
	}
	return err
}

func (v *voter) lead(term int64, claimed time.Time) {
	v.tenure, v.renewed = &backend.Tenure{Term: term, Holder: v.url}, claimed
}

func (v *voter) followHolder(backend.Lease, bool) { v.tenure = nil }

func (v *voter) holderIsBusy(int64) bool {
	leader := v.ballot.leader()
	return leader != nil && leader.busy
}

func (b *ballot) leader() *voter {
	for _, v := range b.voters {
		if v.tenure != nil && v.tenure.Holds(b.lease) {
			return v
		}
	}
	return nil
}

// pass lets time go by. No node may ever trust its caches while another can write.
func (b *ballot) pass(span time.Duration) {
	for end := b.elapsed + span; b.elapsed < end; b.elapsed += 20 * time.Millisecond {
		for _, i := range b.random.Perm(len(b.voters)) {
			if v := b.voters[i]; !v.inStep && b.elapsed >= v.due {
				v.inStep = true
				wait, _ := v.step(b.t.Context())
				v.inStep, v.due = false, b.elapsed+wait
			}
			for _, v := range b.voters {
				if v.tenure != nil && v.clock().Sub(v.renewed) < LeaseTime && !v.tenure.Holds(b.lease) {
					b.t.Fatalf("%s trusts its term %d, and the lease is %+v", v.url, v.tenure.Term, b.lease)
				}
			}
		}
	}
}

func TestNoTwoNodesAreSureOfTheLeadInASimulation(t *testing.T) {
	for seed := range uint64(100) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			b := newBallot(t, seed)
			b.freezes = 0.02
			for range 30 {
				switch v := b.voters[b.random.IntN(3)]; b.random.IntN(5) {
				case 0, 1:
					v.cutOff = !v.cutOff
				case 2:
					b.stalledUntil = b.elapsed + time.Duration(b.random.Int64N(int64(2*LeaseTime)))
				case 3:
					_ = v.stepDown(t.Context())
				case 4:
					v.elector, v.tenure = elector{url: v.url, now: v.clock, database: v, roles: v}, nil
				}
				b.pass(time.Duration(b.random.Int64N(int64(LeaseTime))))
			}
			b.freezes, b.stalledUntil = 0, 0
			for _, v := range b.voters {
				v.cutOff = false
			}
			if b.pass(5 * time.Second); b.leader() == nil || b.lease.Term < 2 {
				t.Fatalf("no leader after the faults have ended, or never a second: %+v", b.lease)
			}
		})
	}
}

func TestWhatChangesTheLeaderAndHowSoon(t *testing.T) {
	for name, c := range map[string]struct {
		happen func(b *ballot, leader *voter)
		within time.Duration
		// changes is whether another node leads by then.
		changes bool
	}{
		"a stall just short of the lease": {func(b *ballot, _ *voter) { b.stalledUntil = b.elapsed + LeaseTime - time.Millisecond }, time.Minute, false},
		"a long stall for all":            {func(b *ballot, _ *voter) { b.stalledUntil = b.elapsed + 5*LeaseTime }, time.Minute, false},
		"a long write":                    {func(_ *ballot, leader *voter) { leader.busy = true }, time.Minute, false},
		"the leader's loss":               {func(_ *ballot, leader *voter) { leader.cutOff = true }, 4500 * time.Millisecond, true},
		"a step down":                     {func(b *ballot, leader *voter) { _ = leader.stepDown(b.t.Context()) }, 500 * time.Millisecond, true},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(30) {
				b := newBallot(t, seed)
				b.pass(2*time.Second + time.Duration(b.random.Int64N(int64(time.Second))))
				first := b.leader()
				c.happen(b, first)
				b.pass(c.within)
				if now := b.leader(); now == nil || (now != first) != c.changes || (b.lease.Term == 2) != c.changes {
					t.Fatalf("seed %d: the lease of %s became %+v", seed, first.url, b.lease)
				}
			}
		})
	}
}

func TestANodeThatStepsDownAloneLeadsAgain(t *testing.T) {
	b := newBallot(t, 1)
	b.voters = b.voters[:1]
	b.pass(time.Second)
	if err := b.leader().stepDown(t.Context()); err != nil || b.leader() != nil {
		t.Fatalf("it did not step down: %v", err)
	}
	if b.pass(LeaseTime + time.Second); b.leader() == nil {
		t.Fatal("nobody leads")
	}
}
