package actions

import (
	"time"

	"accountserver/internal/clock"
)

// ErrClockInDoubt stops a step that destroys or disables by the date. A task that
// fails with it is tried again, and is not logged.
var ErrClockInDoubt = ServerConflict("the server's clock is in doubt: set it right, or call clock/confirm if it is right")

// Clock says whether Now can be believed.
func (p *Pipeline) Clock() *clock.Watch { return p.clock }

// TrustedNow is Now for a step that cannot be undone. It fails with ErrClockInDoubt.
func (p *Pipeline) TrustedNow() (time.Time, error) {
	reading := p.clock.Read()
	if reading.InDoubt {
		return time.Time{}, ErrClockInDoubt
	}
	return reading.Now.UTC().Truncate(time.Millisecond), nil
}

// EarliestNow is Now, or the time that was expected if the clock is in doubt and
// ahead of that. What has expired by then has expired by either.
func (p *Pipeline) EarliestNow() time.Time {
	reading := p.clock.Read()
	if reading.InDoubt && reading.Expected.Before(reading.Now) {
		return reading.Expected
	}
	return reading.Now
}

// LatestNow is now, or the time that was expected if the clock is in doubt and behind
// that. It dates what a clock that is set right again must not find expired.
func (p *Pipeline) LatestNow(now time.Time) time.Time {
	if reading := p.clock.Read(); reading.InDoubt && reading.Expected.After(now) {
		return reading.Expected
	}
	return now
}
