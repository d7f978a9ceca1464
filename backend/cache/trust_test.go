package cache

import (
	"context"
	"testing"
	"time"
)

func TestNothingCachedIsServedPastTheDeadline(t *testing.T) {
	var invalidations Invalidations
	c, loads := New[string, int](&invalidations, 1<<20, time.Hour), 0
	defer c.Close()
	want := func(when string, want int) {
		t.Helper()
		got, err := c.Get(t.Context(), "key", func(context.Context) (Loaded[int], error) { loads++; return Loaded[int]{Value: loads}, nil })
		if err != nil || got != want {
			t.Fatalf("%s: got the load %d (%v), want %d", when, got, err, want)
		}
	}
	invalidations.TrustUntil(time.Now().Add(time.Hour))
	want("at first", 1)
	invalidations.TrustUntil(time.Now().Add(2 * time.Hour))
	want("after a renewal in time", 1)
	invalidations.TrustUntil(time.Now().Add(-time.Second))
	want("past the deadline", 2)
	want("past it again", 3)
	invalidations.TrustUntil(time.Time{})
	want("after a late renewal", 4)
	want("with no deadline", 4)
}
