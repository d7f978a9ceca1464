package importer

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// lockPrefix begins the field of an attribute that locks has a reader for.
const lockPrefix = "lock."

// locks reads the attributes by which directories and shadow files keep a user out,
// each in an encoding of its own. Its keys are as fold gives them.
var locks = map[string]func(row *Row, value string) error{
	"useraccountcontrol": numbered(func(row *Row, flags int64) {
		const accountDisabled, lockedOut = 0x2, 0x10
		if flags&(accountDisabled|lockedOut) != 0 {
			row.lock()
		}
	}),
	"accountexpires": numbered(func(row *Row, ticks int64) {
		// Active Directory counts ticks from 1601.
		const ticksASecond, secondsTo1970 = 10_000_000, 11_644_473_600
		if end := time.Unix(ticks/ticksASecond-secondsTo1970, 0).UTC(); ticks > 0 && end.Year() <= 9999 {
			row.expireBy(end)
		}
	}),
	"lockouttime": numbered(func(row *Row, ticks int64) {
		if ticks != 0 {
			row.lockAfterFailures("lockoutTime")
		}
	}),
	"shadowexpire": numbered(func(row *Row, day int64) {
		const secondsADay, lastDay = 24 * 60 * 60, 99999
		// The first days are how usermod locks. As an expiry they would have the user deleted.
		if day == 0 || day == 1 {
			row.lock()
		} else if day > 1 && day < lastDay {
			row.expireBy(time.Unix(day*secondsADay, 0))
		}
	}),
	"sambakickofftime": numbered(expireAtSecond),
	"sambaacctflags": func(row *Row, flags string) error {
		if strings.ContainsAny(flags, "DL") {
			row.lock()
		}
		return nil
	},
	"pwdaccountlockedtime": func(row *Row, value string) error {
		if isYearZero(value) {
			row.lock()
		} else {
			row.lockAfterFailures("pwdAccountLockedTime")
		}
		return nil
	},
	// 389 Directory Server writes the start of 1970 for a lock that does not end.
	"accountunlocktime": dated(func(row *Row, end time.Time) {
		if end.Unix() == 0 || end.After(time.Now()) {
			row.lockAfterFailures("accountUnlockTime")
		}
	}),
	"pwdstarttime": dated(func(row *Row, start time.Time) {
		if start.After(time.Now()) {
			row.lock()
			row.Remarks = append(row.Remarks, "is inactive, since its pwdStartTime has not come")
		}
	}),
	"pwdendtime":             dated((*Row).expireBy),
	"krbprincipalexpiration": dated((*Row).expireBy),
	"nsroledn":               lockByRole,
	"nsrole":                 lockByRole,
}

func numbered(apply func(*Row, int64)) func(*Row, string) error {
	return func(row *Row, value string) error {
		n, err := strconv.ParseInt(value, 10, 64)
		if exponent.MatchString(value) {
			return errRounded
		} else if err != nil {
			return errors.New("must be a whole number")
		}
		apply(row, n)
		return nil
	}
}

func dated(apply func(*Row, time.Time)) func(*Row, string) error {
	return func(row *Row, value string) error {
		t, err := dates{zone: time.UTC}.parse(value)
		switch {
		case isYearZero(value), err == nil && t.IsZero():
			row.lock()
		case err != nil:
			return err
		default:
			apply(row, t)
		}
		return nil
	}
}

// isYearZero reports whether a time is the one by which ppolicy locks for good, with or without seconds.
func isYearZero(value string) bool { return strings.HasPrefix(value, "00000101") }

func expireAtSecond(row *Row, second int64) {
	if second > 0 && second < 1<<31-1 {
		row.expireBy(time.Unix(second, 0))
	}
}

// lockByRole knows the roles by which 389 Directory Server inactivates an entry.
func lockByRole(row *Row, role string) error {
	if role = strings.ToLower(role); strings.Contains(role, "cn=nsmanageddisabledrole") || strings.Contains(role, "cn=nsdisabledrole") {
		row.lock()
	}
	return nil
}

// lockAfterFailures keeps a lock whose end depends on a policy that the entry does not show.
func (r *Row) lockAfterFailures(attribute string) {
	r.lock()
	r.Remarks = append(r.Remarks, "is inactive for its dated lock ("+attribute+"), which the directory may have lifted in time: enable it if so")
}

// expireBy keeps the earliest of a user's ends.
func (r *Row) expireBy(end time.Time) {
	if !end.IsZero() && (r.User.ExpiresAt.IsZero() || end.Before(r.User.ExpiresAt)) {
		r.User.ExpiresAt = end.UTC()
	}
}
