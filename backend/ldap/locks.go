package ldap

import (
	"strconv"
	"time"

	"accountserver"
	"accountserver/backend"
)

// The attributes by which other programs lock a user.
const (
	attrShadowExpire = "shadowExpire"
	attrLockedTime   = "pwdAccountLockedTime"
	attrEndTime      = "pwdEndTime"
)

const (
	// lockedForGood is the value of attrLockedTime for an administrator's lock. Other
	// values are ignored: they come from failed binds, which anybody can cause, and
	// stay on the entry after the lockout has ended.
	lockedForGood = "000001010000Z"
	mayHaveLock   = "(" + attrShadowExpire + "=*)(" + attrLockedTime + "=*)(" + attrEndTime + "=*)"
	secondsInDay  = 24 * 60 * 60

	// disabledByLock is never saved for a locked entry, so it ends with the lock.
	disabledByLock backend.DisableReason = "directory"
)

// lockOf returns the attribute that locks the entry now, or "".
func lockOf(entry *Entry, now time.Time) string {
	lastDay, _ := strconv.ParseInt(entry.Values.First(attrShadowExpire), 10, 64)
	switch {
	case lastDay > 0 && lastDay <= now.Unix()/secondsInDay:
		return attrShadowExpire
	case entry.Values.First(attrLockedTime) == lockedForGood:
		return attrLockedTime
	// A time that cannot be read is a lock too.
	case entry.Values.First(attrEndTime) != "" && timestamp(entry, attrEndTime) <= backend.TimeOf(now):
		return attrEndTime
	}
	return ""
}

// applyLock shows the user as disabled while another program has it locked.
func (u *user) applyLock(now time.Time) {
	if u.lock = lockOf(u.Entry, now); u.lock == "" || u.account.Status == accountserver.UserInactive {
		return
	}
	a := u.account
	u.ownStatus, a.Status, a.DisabledFor = a.Status, accountserver.UserInactive, disabledByLock
	for i := range a.Resources {
		if r := &a.Resources[i]; r.ResumeStatus == "" {
			r.Status, r.ResumeStatus = accountserver.ResourceInactive, r.Status
		}
	}
}

// withoutLock returns a, which is a version of the user's account, without the
// changes that applyLock made, so that they are not saved.
func (u *user) withoutLock(a *backend.Account) *backend.Account {
	if a == nil || u.ownStatus == "" || a.DisabledFor != disabledByLock {
		return a
	}
	a = a.Clone()
	a.Status, a.DisabledFor = u.ownStatus, ""
	for i := range a.Resources {
		if r := &a.Resources[i]; r.ResumeStatus != "" {
			r.Status, r.ResumeStatus = r.ResumeStatus, ""
		}
	}
	return a
}

// checkLock refuses to enable a user who would stay locked. The lock is not ours to lift.
func (u *user) checkLock(after *backend.Account) error {
	if u.lock == "" || after == nil || after.Status == accountserver.UserInactive {
		return nil
	}
	return accountserver.CodeConflict.Errorf("the user is locked by the attribute %s of its LDAP entry: change that first", u.lock)
}
