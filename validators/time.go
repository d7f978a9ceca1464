package validators

import (
	"errors"
	"time"
)

// Time returns t as the stores keep it: in UTC and whole milliseconds. The
// epoch itself is refused because it is stored as 0, and the year 10000
// because RFC 3339 cannot write it.
func Time(t time.Time) (time.Time, error) {
	t = t.UTC().Truncate(time.Millisecond)
	if !t.After(time.Unix(0, 0)) || t.Year() > 9999 {
		return time.Time{}, errors.New("must be after 1970-01-01 and before the year 10000")
	}
	return t, nil
}
