package server

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestLazyTimeoutEndsAsAnEagerOneWould(t *testing.T) {
	for name, c := range map[string]struct {
		end  func(timeout *lazyTimeout, cancelParent func())
		want error
	}{
		"time passes":     {func(*lazyTimeout, func()) { time.Sleep(2 * time.Second) }, context.DeadlineExceeded},
		"it is released":  {func(timeout *lazyTimeout, _ func()) { timeout.release() }, context.Canceled},
		"its parent ends": {func(_ *lazyTimeout, cancelParent func()) { cancelParent() }, context.Canceled},
	} {
		for _, askedBefore := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				parent, cancel := context.WithCancel(t.Context())
				defer cancel()
				timeout := newLazyTimeout(parent, time.Now().Add(time.Second))
				if askedBefore && timeout.Err() != nil {
					t.Errorf("%s: it ended at once", name)
				}
				c.end(timeout, cancel)
				child, cancelChild := context.WithCancel(timeout)
				defer cancelChild()
				if !errors.Is(timeout.Err(), c.want) || !errors.Is(child.Err(), c.want) {
					t.Errorf("%s, asked before %t: got %v and %v, want %v", name, askedBefore, timeout.Err(), child.Err(), c.want)
				}
			})
		}
	}
}
