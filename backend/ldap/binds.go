package ldap

import (
	"context"
	"slices"

	"accountserver/backend"
)

const (
	// endedByUs is the value of attrEndTime with which this server stops binds.
	endedByUs = "19700101000001Z"
	// attrReset makes a user change its password before it does anything else.
	attrReset = "pwdReset"
)

// shutOut is the part of a record that says that attrEndTime was set by us.
type shutOut struct {
	// Replaced is what another program had there, and gets back.
	Replaced []string `json:"replaced,omitempty"`
}

// theirEndTime is attrEndTime as other programs left it.
func (u *user) theirEndTime() []string {
	if u.record.ShutOut != nil && u.Values.First(attrEndTime) == endedByUs {
		return u.record.ShutOut.Replaced
	}
	return u.Values[attrEndTime]
}

// bindValues returns the attributes to replace so that the entry binds with a's
// password unless isLocked, and otherwise not at all. It notes in r what it did.
//
// Under a password policy, a user is shut out by attrEndTime, and its password is
// left alone: a policy may refuse to take it back, and treats each write of it as a
// new password. Where no policy is known to apply, attrEndTime may mean nothing, so
// the password gets lockTag.
func (d *directory) bindValues(ctx context.Context, old *user, a *backend.Account, r *record) (Values, error) {
	stored, oldHash, wasLocked := old.Values[attrPassword], old.account.PasswordHash, isLocked(old.account)
	wanted := Values{attrEndTime: old.theirEndTime()}
	if !wasLocked && !isLocked(a) && a.PasswordHash == oldHash {
		return old.Values.differing(wanted), nil
	}
	underPolicy, err := d.underPolicy(ctx, old.Entry)
	if err != nil {
		return nil, err
	}
	if isLocked(a) && underPolicy {
		r.ShutOut, wanted[attrEndTime] = &shutOut{Replaced: old.theirEndTime()}, []string{endedByUs}
	}
	changed := old.Values.differing(wanted)
	passwords := passwordValues(stored, oldHash, a.PasswordHash, wasLocked, isLocked(a) && !underPolicy)
	if r.ShutOut != nil && a.PasswordHash == oldHash || slices.Equal(passwords, unshielded(stored)) {
		return changed, nil
	}
	if underPolicy && old.account.ID != "" {
		// Unless the request sets it, a policy with pwdMustChange sets it at each write.
		if changed[attrReset] = nil; a.PasswordChangedAt == old.account.PasswordChangedAt {
			changed[attrReset] = old.Values[attrReset]
		}
	}
	changed[attrPassword], err = d.shield(ctx, passwords)
	return changed, err
}
