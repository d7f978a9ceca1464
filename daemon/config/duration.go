package config

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// Duration is a time span that is never negative. It is written as in Go, with
// the further units d (24 hours), w (7 days) and y (365 days): "90d", "1d12h".
type Duration time.Duration

const day = Duration(24 * time.Hour)

var (
	durationTerm = regexp.MustCompile(`^([0-9.]+) ?([a-zµμ]+) ?`)
	hoursPerUnit = map[string]time.Duration{"d": 24, "w": 7 * 24, "y": 365 * 24}
)

// Std returns d as the standard library's type.
func (d Duration) Std() time.Duration { return time.Duration(d) }

func (d Duration) String() string {
	if d > 0 && d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return d.Std().String()
}

// UnmarshalText refuses a number without a unit, except 0.
func (d *Duration) UnmarshalText(text []byte) error {
	rest := strings.TrimSpace(string(text))
	if rest == "0" {
		*d = 0
		return nil
	}
	malformed := fmt.Errorf("must be a duration such as 30s, 15m, 12h, 90d, 2w or 1y, not %q", firstWord(rest))
	var total time.Duration
	for {
		term := durationTerm.FindStringSubmatch(rest)
		if term == nil {
			return malformed
		}
		unit, factor := term[2], time.Duration(1)
		if hours, ok := hoursPerUnit[unit]; ok {
			unit, factor = "h", hours
		}
		part, err := time.ParseDuration(term[1] + unit)
		if err != nil {
			return malformed
		}
		if part > (math.MaxInt64-total)/factor {
			return fmt.Errorf("must be at most 292y, not %q", firstWord(string(text)))
		}
		total += part * factor
		if rest = rest[len(term[0]):]; rest == "" {
			*d = Duration(total)
			return nil
		}
	}
}
