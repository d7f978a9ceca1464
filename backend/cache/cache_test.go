package cache

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var errMissing = errors.New("missing")

// source is a store of one value, where "" is errMissing.
type source struct {
	t             *testing.T
	invalidations Invalidations
	cache         Cache[string, string]
	value         atomic.Value
	loads         atomic.Int32
}

// inBubble runs test where synctest.Wait tells that every reader is waiting.
func inBubble(t *testing.T, value string, test func(*source)) {
	s := &source{}
	s.value.Store(value)
	s.cache = New[string, string](&s.invalidations, 1<<20, time.Hour)
	defer s.cache.Close()
	// The first use starts a goroutine, which must be outside the bubble.
	s.cache.Peek("key")
	synctest.Test(t, func(t *testing.T) {
		s.t = t
		test(s)
	})
}

// get checks a read. Its load, if any, waits for gate once it has the value.
func (s *source) get(want string, gate <-chan struct{}) {
	s.t.Helper()
	got, err := s.cache.Get(s.t.Context(), "key", func(context.Context) (Loaded[string], error) {
		s.loads.Add(1)
		value := s.value.Load().(string)
		if gate != nil {
			<-gate
		}
		if value == "" {
			return Loaded[string]{}, errMissing
		}
		return Loaded[string]{Value: value, Tags: []Tag{"tag"}}, nil
	})
	if got != want || errors.Is(err, errMissing) != (want == "") {
		s.t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestSlowLoadNeverServesALaterReader(t *testing.T) {
	for _, outdate := range []func(*Invalidations){func(l *Invalidations) { l.Invalidate("tag") }, (*Invalidations).InvalidateAll} {
		for _, old := range []string{"old", ""} {
			for _, overlap := range []bool{true, false} {
				inBubble(t, old, func(s *source) {
					var readers sync.WaitGroup
					gate := make(chan struct{})
					readers.Go(func() { s.get(old, gate) })
					synctest.Wait()
					s.value.Store("new")
					outdate(&s.invalidations)
					if overlap {
						readers.Go(func() { s.get("new", nil) })
						synctest.Wait()
					}
					close(gate)
					readers.Wait()
					s.get("new", nil)
				})
			}
		}
	}
}

func TestReadersShareOneLoad(t *testing.T) {
	inBubble(t, "value", func(s *source) {
		var readers sync.WaitGroup
		gate := make(chan struct{})
		for range 20 {
			readers.Go(func() { s.get("value", gate) })
		}
		synctest.Wait()
		close(gate)
		readers.Wait()
		s.get("value", nil)
		if hits, misses := s.cache.Counts(); s.loads.Load() != 1 || hits != 1 || misses != 20 {
			s.t.Errorf("%d loads, %d hits and %d misses; want 1, 1 and 20", s.loads.Load(), hits, misses)
		}
	})
}

func TestErrorsAreNotKept(t *testing.T) {
	inBubble(t, "", func(s *source) {
		s.get("", nil)
		s.value.Store("value")
		s.get("value", nil)
	})
}
