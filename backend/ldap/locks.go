package ldap

import (
	"strconv"
	"strings"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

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
	// lockedForGood begins the value of attrLockedTime for an administrator's lock,
	// which is written with or without seconds. Other values are ignored: they come
	// from failed binds, which anybody can cause, and stay on the entry after the
	// lockout has ended.
	lockedForGood = "00000101"
	mayHaveLock   = "(" + attrShadowExpire + "=*)(" + attrLockedTime + "=*)(" + attrEndTime + "=*)"
	secondsInDay  = 24 * 60 * 60

	// disabledByLock is never saved for a locked entry, so it ends with the lock.
	disabledByLock backend.DisableReason = "directory"
)

// lockOf returns the attribute by which another program locks the entry now, or "".
func lockOf(u *user, now time.Time) string {
	entry, end := u.Entry, &Entry{Values: Values{attrEndTime: u.theirEndTime()}}
	lastDay, _ := strconv.ParseInt(entry.Values.First(attrShadowExpire), 10, 64)
	switch {
	case lastDay > 0 && lastDay <= now.Unix()/secondsInDay:
		return attrShadowExpire
	case strings.HasPrefix(entry.Values.First(attrLockedTime), lockedForGood):
		return attrLockedTime
	// A time that cannot be read is a lock too.
	case end.Values.First(attrEndTime) != "" && timestamp(end, attrEndTime) <= backend.TimeOf(now):
		return attrEndTime
	}
	return ""
}

// applyLock shows the user as disabled while another program has it locked.
func (u *user) applyLock(now time.Time) {
	if u.lock = lockOf(u, now); u.lock == "" || u.account.Status == accountserver.UserInactive {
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

// keepLock makes a write of the password leave attrLockedTime as it is. ppolicy
// would delete it, unless the request does so itself.
func keepLock(request *goldap.ModifyRequest, entry *Entry, values Values) {
	if _, writesPassword := values[attrPassword]; writesPassword && len(entry.Values[attrLockedTime]) > 0 {
		request.Delete(attrLockedTime, nil)
		request.Add(attrLockedTime, entry.Values[attrLockedTime])
	}
}
