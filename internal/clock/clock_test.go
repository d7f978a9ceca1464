package clock

import (
	"testing"
	"time"
)

const day = 24 * time.Hour

// machine has a wall clock that can be set.
type machine struct{ up, wrongBy time.Duration }

var boot = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func (m *machine) watch() *Watch {
	return NewWatch(func() time.Time { return boot.Add(m.up + m.wrongBy) }, func() time.Time { return boot.Add(m.up) })
}

func TestAJumpIsDoubtedUntilItIsUndoneOrBelieved(t *testing.T) {
	for jump, doubted := range map[time.Duration]bool{0: false, MaxJump: false, -MaxJump: false, 2 * time.Hour: true, -2 * time.Hour: true, 365 * day: true} {
		m := new(machine)
		w := m.watch()
		m.up, m.wrongBy = 400*day, jump
		if r := w.Read(); r.InDoubt != doubted || !r.Expected.Equal(boot.Add(m.up)) {
			t.Errorf("after a jump of %s: %+v", jump, r)
		}
		if m.wrongBy = 0; w.Read().InDoubt {
			t.Errorf("a jump of %s is doubted after it was undone", jump)
		}
		m.wrongBy = jump
		if w.Believe(w.Read().Now); w.Read().InDoubt {
			t.Errorf("a jump of %s is doubted after it was believed", jump)
		}
	}
}

func TestAStartFarFromTheStoredTimeIsDoubted(t *testing.T) {
	for off, doubted := range map[time.Duration]bool{time.Minute: false, MaxDowntime: false, 30 * day: true, -day: true} {
		w := new(machine).watch()
		if w.Resume(boot.Add(-off)); w.Read().InDoubt != doubted {
			t.Errorf("%s after the stored time: %+v", off, w.Read())
		}
	}
}

func TestAClockThatIsSetRightAfterTheStartIsBelieved(t *testing.T) {
	m := &machine{wrongBy: -60 * 365 * day}
	w := m.watch()
	if w.Resume(boot.Add(-10 * time.Hour)); !w.Read().InDoubt {
		t.Error("1970 is believed")
	}
	if m.up, m.wrongBy = time.Minute, 0; w.Read().InDoubt {
		t.Error("ten hours of downtime are doubted")
	}
}

func TestAFollowerWhoseClockWasSetRightLeadsWithoutDoubt(t *testing.T) {
	m := &machine{wrongBy: -365 * day}
	w := m.watch()
	m.up, m.wrongBy = 100*day, 0
	if w.Resume(boot.Add(m.up - time.Minute)); w.Read().InDoubt {
		t.Error("a clock that agrees with the last leader's is doubted")
	}
}
