package pwhash

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestBudget(t *testing.T) {
	for _, c := range []struct {
		name          string
		procs         int
		memory, wantN int64
	}{
		{"processors bound it", 2, 19, 2},
		{"memory bounds it", 16, 19, 6},
		{"a costlier hash runs alone", 16, 1024, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := newBudget(128, c.procs, c.memory)
				finish := make(chan struct{})
				var started, busy atomic.Int64
				for range 200 {
					go func() {
						release, err := b.acquire(t.Context(), c.memory)
						if errors.Is(err, ErrBusy) {
							busy.Add(1)
						} else if err == nil {
							started.Add(1)
							<-finish
							release()
						}
					}()
				}
				synctest.Wait()
				admitted := c.wantN + queueLength
				if started.Load() != c.wantN || busy.Load() != 200-admitted {
					t.Errorf("%d run and %d are refused", started.Load(), busy.Load())
				}
				close(finish)
				synctest.Wait()
				if started.Load() != admitted || b.callers.Load() != 0 {
					t.Errorf("%d were served and %d are left", started.Load(), b.callers.Load())
				}
			})
		})
	}
}

func TestWaitingEndsWithTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHasher(t, quickArgon2)
		release, err := h.budget.acquire(t.Context(), h.budget.bytes)
		if err != nil {
			t.Fatal(err)
		}
		defer release()

		ctx, cancel := context.WithCancel(t.Context())
		errs := make(chan error)
		go func() { _, err := h.Hash(ctx, "pw"); errs <- err }()
		go func() { _, err := h.Verify(ctx, "", "pw"); errs <- err }()
		go func() { _, _, err := h.DeriveKey(ctx, "pw", nil, ""); errs <- err }()
		synctest.Wait()
		cancel()
		for range 3 {
			if err := <-errs; !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
		}
		if n := h.budget.callers.Load(); n != 1 {
			t.Errorf("%d callers are counted, want 1", n)
		}
	})
}

func TestAWrongPasswordKeepsItsTurnOnlyInACrowd(t *testing.T) {
	for waiting, want := range map[int64]time.Duration{0: 0, 10: penaltyFactor * time.Millisecond} {
		// The clock in here is not the machine's.
		synctest.Test(t, func(t *testing.T) {
			b, began, released := newBudget(128, 2, 19), time.Now(), make(chan time.Duration, 1)
			b.callers.Store(1 + waiting)
			b.releaseAfterMismatch(time.Millisecond, func() { released <- time.Since(began) })
			if got := <-released; got != want {
				t.Errorf("with %d waiting, the turn was kept for %s, want %s", waiting, got, want)
			}
		})
	}
}
