package actions

import "testing"

func TestEndOfRun(t *testing.T) {
	for _, c := range []struct{ lastTaken, highest, want int64 }{
		{1000, 5000, 1001}, {1001, 5000, 1002}, {100_999, 1 << 31, 101_000}, {4999, 5000, 5000}, {5000, 5000, 1000}, {1000, 1000, 1000},
	} {
		probes := 0
		got, err := endOfRun(1000, c.highest, func(uid int64) (bool, error) {
			probes++
			return uid <= c.lastTaken, nil
		})
		if got != c.want || err != nil || probes > 40 {
			t.Errorf("%+v: %d after %d probes: %v", c, got, probes, err)
		}
	}
}
