package importer

import (
	"strconv"
	"time"

	"accountserver"
)

// applyLock keeps out those whom the directory or the shadow file kept out. It
// reports whether the attribute is one that can. A value that cannot be read locks too.
func applyLock(row *Row, attribute, value string) bool {
	const (
		accountDisabled, secondsADay, lastDay = 2, 24 * 60 * 60, 99999
		// Active Directory counts ticks from 1601.
		ticksASecond, secondsTo1970 = 10_000_000, 11_644_473_600
	)
	n, err := strconv.ParseInt(value, 10, 64)
	locked := err != nil
	switch attribute {
	case "pwdaccountlockedtime":
		// Any other time is a passing lock after wrong passwords.
		locked = value == "000001010000Z"
	case "useraccountcontrol":
		locked = locked || n&accountDisabled != 0
	case "shadowexpire":
		// The first days are how usermod locks. As an expiry they would have the user deleted.
		if locked = locked || n == 0 || n == 1; n > 1 && n < lastDay {
			row.expireBy(time.Unix(n*secondsADay, 0))
		}
	case "accountexpires":
		if end := time.Unix(n/ticksASecond-secondsTo1970, 0).UTC(); n > 0 && end.Year() <= 9999 {
			row.expireBy(end)
		}
	case "pwdendtime", "krbprincipalexpiration":
		end, err := dates{zone: time.UTC}.parse(value)
		if locked = err != nil || end.IsZero(); !locked {
			row.expireBy(end)
		}
	default:
		return false
	}
	if locked && value != "" {
		row.User.Status = accountserver.UserInactive
	}
	return true
}

// expireBy keeps the earliest of a user's ends.
func (r *Row) expireBy(end time.Time) {
	if r.User.ExpiresAt.IsZero() || end.Before(r.User.ExpiresAt) {
		r.User.ExpiresAt = end.UTC()
	}
}
