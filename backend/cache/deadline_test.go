package cache

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestASharedLoadEndsAtItsReadersDeadline(t *testing.T) {
	inBubble(t, "value", func(s *source) {
		began := time.Now()
		ctx, cancel := context.WithTimeout(s.t.Context(), time.Second)
		defer cancel()
		var readers sync.WaitGroup
		readers.Go(func() {
			_, err := s.cache.Get(ctx, "key", func(ctx context.Context) (Loaded[string], error) {
				select {
				case <-ctx.Done():
				case <-time.After(time.Hour):
				}
				return Loaded[string]{}, ctx.Err()
			})
			if took := time.Since(began); !errors.Is(err, context.DeadlineExceeded) || took != time.Second {
				s.t.Errorf("got %v after %v, want a time-out after a second", err, took)
			}
		})
		synctest.Wait()
		// A reader with time left does not get the other's time-out.
		readers.Go(func() { s.get("value", nil) })
		readers.Wait()
	})
}
