// Package clock tells whether the wall clock can be believed. It holds it against a
// steady clock, which only measures intervals and so cannot be set.
package clock

import (
	"sync"
	"time"
)

const (
	// MaxJump is how far the wall clock may move against the steady one unquestioned.
	MaxJump = time.Hour
	// MaxDowntime is how far it may be ahead of the last stored time unquestioned.
	MaxDowntime = 48 * time.Hour
)

// Watch expects the wall clock to advance as the steady one does, from the last time
// that it believed. So a doubt ends by itself when the wall clock is set right. It
// is safe for concurrent use.
type Watch struct {
	wall, steady func() time.Time

	mutex sync.Mutex
	// believed is a reading of the wall clock, and since the steady clock's at that moment.
	believed, since time.Time
	// maxAhead is MaxDowntime while believed is a stored time, and otherwise MaxJump.
	maxAhead time.Duration
}

// Reading is what the wall clock says, and what it was expected to say.
type Reading struct {
	Now, Expected time.Time
	InDoubt       bool
}

// NewWatch begins by believing the wall clock. Only the differences between the
// times of steady are used, so time.Now will do for both.
func NewWatch(wall, steady func() time.Time) *Watch {
	w := &Watch{wall: wall, steady: steady}
	w.Believe(wall())
	return w
}

// Read reads the wall clock, and judges that reading.
func (w *Watch) Read() Reading {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	// Round(0) drops the monotonic reading, which Sub would otherwise go by.
	r := Reading{Now: w.wall().Round(0), Expected: w.believed.Add(w.steady().Sub(w.since))}
	ahead := r.Now.Sub(r.Expected)
	r.InDoubt = ahead > w.maxAhead || ahead < -MaxJump
	return r
}

// Believe takes now for the right time.
func (w *Watch) Believe(now time.Time) { w.expect(now, MaxJump) }

// Resume puts the wall clock in doubt if it is far from the last time that an
// earlier process believed. If the two agree, that ends a doubt from before.
func (w *Watch) Resume(stored time.Time) {
	now := w.wall().Round(0)
	switch ahead := now.Sub(stored); {
	case ahead > MaxDowntime || ahead < -MaxJump:
		w.expect(stored, MaxDowntime)
	case ahead <= MaxJump:
		w.Believe(now)
	}
}

func (w *Watch) expect(now time.Time, maxAhead time.Duration) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.believed, w.since, w.maxAhead = now.Round(0), w.steady(), maxAhead
}
