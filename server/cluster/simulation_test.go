package cluster

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/backend/cache"
)

const simulatedUsers = 4

// simulation is a leader, a replica that applies its log late, and a network that
// loses, delays and reorders notices, around a real Follower and a real cache. A
// user's value is the number of the last write to it, so a read tells how old it is.
type simulation struct {
	t      *testing.T
	random *rand.Rand
	clock  testClock

	// log[n] is the write with the revision number n. log[0] changed nothing.
	log []actions.Commit
	// replicated is the last write that the follower's store has.
	replicated int64
	storeDown  bool
	inTransit  []actions.Commit

	follower      *Follower
	invalidations *cache.Invalidations
	users         cache.Cache[int, int64]
	// heard is the writes whose notice or reply this follower has taken in its epoch,
	// and own the last that it forwarded.
	heard []actions.Commit
	own   int64
}

func userTag(user int) cache.Tag { return actions.AccountTag(strconv.Itoa(user)) }

func (s *simulation) Invalidations() *cache.Invalidations { return s.invalidations }
func (s *simulation) DropCaches()                         { s.invalidations.InvalidateAll() }
func (s *simulation) Read() backend.Tables                { return simulatedStore{s: s} }

// simulatedStore has only what a follower without a directory asks of its store.
type simulatedStore struct {
	backend.Tables
	s *simulation
}

func (store simulatedStore) Revision(context.Context) (backend.Revision, error) {
	if store.s.storeDown {
		return backend.Revision{}, backend.ErrUnavailable
	}
	return store.s.log[store.s.replicated].Revision, nil
}

func (s *simulation) last() backend.Revision { return s.log[len(s.log)-1].Revision }

// valueAt is a user's value once the writes up to number are made.
func (s *simulation) valueAt(user int, number int64) int64 {
	for number > 0 && !slices.Contains(s.log[number].Tags, userTag(user)) {
		number--
	}
	return number
}

func (s *simulation) read(user int) int64 {
	value, err := s.users.Get(s.t.Context(), user, func(context.Context) (cache.Loaded[int64], error) {
		return cache.Loaded[int64]{Value: s.valueAt(user, s.replicated), Tags: []cache.Tag{userTag(user)}}, nil
	})
	if err != nil {
		s.t.Fatal(err)
	}
	return value
}

func (s *simulation) wantReadsAsOf(number int64, promise string) {
	s.t.Helper()
	for user := range simulatedUsers {
		if got, want := s.read(user), s.valueAt(user, number); got < want {
			s.t.Fatalf("%s: user %d reads as of %d, and was written at %d", promise, user, got, want)
		}
	}
}

func (s *simulation) write(epoch string) actions.Commit {
	after := s.last().Number
	c := actions.Commit{After: after, Revision: backend.Revision{Epoch: epoch, Number: after + 1}, Tags: []cache.Tag{userTag(s.random.IntN(simulatedUsers))}}
	s.log, s.inTransit = append(s.log, c), append(s.inTransit, c)
	return c
}

func (s *simulation) restart() {
	var remembered memory
	if s.follower != nil {
		remembered = s.follower.memory()
		s.users.Close()
	}
	// What it had heard in the leader's present epoch still binds it.
	s.heard = slices.DeleteFunc(s.heard, func(c actions.Commit) bool { return c.Revision.Epoch != remembered.Revision.Epoch })
	s.invalidations, s.own = new(cache.Invalidations), 0
	s.users = cache.New[int, int64](s.invalidations, 1<<20, time.Hour)
	s.follower = newFollower(followerOptions{
		pipeline: s, now: s.clock.now, log: slog.New(slog.DiscardHandler), remembered: remembered,
		hasHadLeader: func(context.Context) (bool, error) { return true, nil },
	})
	_ = s.follower.PollStore(s.t.Context())
	s.wantLaggingIfBehind("after a restart")
}

// wantLaggingIfBehind holds the follower to asking the leader from its first read on.
func (s *simulation) wantLaggingIfBehind(when string) {
	s.t.Helper()
	for _, c := range s.heard {
		if f := s.follower; c.Revision.Number > s.replicated && !f.Detached() && !f.lagging.Load() {
			s.t.Fatalf("%s the store lacks the write %d, and reads do not go to the leader", when, c.Revision.Number)
		}
	}
}

// restoreReplica puts the follower's store back to an earlier write of its epoch.
func (s *simulation) restoreReplica() {
	earlier := s.random.Int64N(s.replicated + 1)
	if s.follower.PollStore(s.t.Context()) != nil || earlier == s.replicated || s.log[earlier].Revision.Epoch != s.log[s.replicated].Revision.Epoch {
		return
	}
	s.replicated = earlier
	_ = s.follower.PollStore(s.t.Context())
	s.wantLaggingIfBehind("after a restore")
}

func (s *simulation) takeNotice() (c actions.Commit, ok bool) {
	if len(s.inTransit) == 0 {
		return c, false
	}
	i := s.random.IntN(min(len(s.inTransit), 4))
	c, s.inTransit = s.inTransit[i], slices.Delete(s.inTransit, i, i+1)
	return c, true
}

func (s *simulation) tick() error {
	s.clock.advance(refreshInterval)
	return s.follower.tick(s.t.Context())
}

func (s *simulation) tickTwice() error {
	if err := s.tick(); err != nil {
		return err
	}
	return s.tick()
}

func (s *simulation) step() {
	switch roll := s.random.IntN(100); {
	case roll < 18:
		s.write(s.last().Epoch)
	case roll < 23:
		c := s.write(s.last().Epoch)
		s.follower.hearReply(c, true)
		s.heard, s.own = append(s.heard, c), c.Revision.Number
	case roll < 43:
		if c, ok := s.takeNotice(); ok {
			if s.follower.hearNotice([]actions.Commit{c}); c.Revision.Epoch == s.follower.Status().Epoch {
				s.heard = append(s.heard, c)
			}
		}
	case roll < 47:
		s.takeNotice()
	case roll < 65:
		s.replicated += s.random.Int64N(s.last().Number - s.replicated + 1)
	case roll < 73:
		s.follower.hearReply(actions.Commit{After: s.last().Number, Revision: s.last()}, false)
	case roll < 74:
		s.restoreReplica()
	case roll < 83:
		_ = s.follower.PollStore(s.t.Context())
	case roll < 90:
		_ = s.tick()
	case roll < 94:
		if s.tickTwice() == nil && !s.follower.Detached() {
			s.wantReadsAsOf(s.replicated, "two ticks after the store has a write, whatever became of its notice")
		}
	case roll < 96:
		s.storeDown = !s.storeDown && s.random.IntN(2) == 0
	case roll < 97:
		s.clock.advance(2 * maxSilence)
	case roll < 99:
		s.restart()
	default:
		// A promotion may lose writes, so it ends the promise about those of this node.
		s.write(fmt.Sprintf("epoch%d", len(s.log)))
		s.own = 0
	}
}

// check holds the follower to its promises. A detached one answers nothing from its store.
func (s *simulation) check() {
	f := s.follower
	if f.Detached() {
		return
	}
	for _, c := range s.heard {
		user, number := int(c.Tags[0][len(c.Tags[0])-1]-'0'), c.Revision.Number
		if number <= s.replicated && s.read(user) < number {
			s.t.Fatalf("the write %d was heard of and is in the store, but user %d reads as of %d", number, user, s.read(user))
		}
		if number > s.replicated && (!f.Stale(c.Tags...) || !f.Behind()) {
			s.t.Fatalf("the store lacks the write %d, which was heard of, and its user is not taken for stale", number)
		}
	}
	// It may be any of the writes that it knows to be missing that changed a user.
	for number := s.replicated + 1; number <= s.replicated+f.Status().Missing && number <= f.leaderRevision.Number; number++ {
		if !f.Stale(s.log[number].Tags...) {
			s.t.Fatalf("the store lacks the write %d, whose notice may be lost, and its user is not taken for stale", number)
		}
	}
	if s.own != 0 && !f.lagging.Load() {
		for user := range simulatedUsers {
			if s.valueAt(user, s.own) == s.own && s.read(user) < s.own {
				s.t.Fatalf("a read does not reflect the write %d, which this node forwarded", s.own)
			}
		}
	}
	if wanted := s.log[s.random.IntN(len(s.log))].Revision; f.reflects(wanted, s.random.IntN(8) == 0) {
		s.wantReadsAsOf(wanted.Number, "a revision that was reached")
	}
	s.read(s.random.IntN(simulatedUsers))
}

func TestAFollowerKeepsItsPromisesInASimulation(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			s := &simulation{t: t, random: rand.New(rand.NewPCG(seed, 0)), log: []actions.Commit{{Revision: backend.Revision{Epoch: "first"}}}}
			s.restart()
			defer func() { s.users.Close() }()
			for range 250 {
				s.step()
				s.check()
			}
			// Once everything has arrived, it must be back to answering from its cache.
			s.clock.advance(restoreTime)
			s.storeDown, s.replicated = false, s.last().Number
			s.follower.hearReply(actions.Commit{After: s.last().Number, Revision: s.last()}, false)
			if s.tickTwice() != nil || s.follower.Behind() || s.follower.Detached() || s.follower.Stale(userTag(0)) {
				t.Fatalf("it did not recover: %+v", s.follower.Status())
			}
			s.wantReadsAsOf(s.replicated, "at the end")
			before, _ := s.users.Counts()
			s.read(0)
			if hits, _ := s.users.Counts(); hits == before {
				t.Fatal("it no longer caches")
			}
		})
	}
}
