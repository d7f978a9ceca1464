package actions

import (
	"context"
	"errors"
	"strconv"

	"accountserver"
	"accountserver/backend"
	"accountserver/validators"
)

// Groups and users draw their Unix ids from one space, since each user's UID is
// also the id of its private group. A group has its GID by a hold that never ends.
const (
	heldByGroup    = "group"
	lastGIDSetting = "last_gid"
)

// ClaimGID takes a number for a group, or fails with conflict.
func (tx *Tx) ClaimGID(ctx context.Context, gid int64) error {
	name := backend.UIDName(gid)
	delete(tx.free, name)
	if err := CheckFree(ctx, tx, name, tx.Now); err != nil {
		return err
	}
	return tx.Holds().Put(ctx, &backend.Hold{Name: HoldDigest(name), Owner: heldByGroup, ExpiresAt: forever})
}

// NextGID claims the next free number. It passes over one that is a user's primary
// group, or that user would be in the new group on every host.
func (tx *Tx) NextGID(ctx context.Context) (int64, error) {
	setting, err := backend.OrNil(tx.Settings().Get(ctx, backend.SettingFilter{Name: new(lastGIDSetting)}))
	var last int64
	if setting != nil {
		last, err = strconv.ParseInt(setting.Value, 10, 64)
	}
	if err != nil {
		return 0, err
	}
	// Each step is longer, so that a long run of users' ids is soon passed.
	for gid, step := max(last+1, tx.Rules.FirstGID()), int64(1); gid <= validators.MaxGID; gid, step = gid+step, step+step/2+1 {
		users, err := tx.Accounts().Search(ctx, backend.AccountQuery{GID: gid, Limit: 1})
		if err != nil {
			return 0, err
		}
		if len(users) > 0 || gid == nobodyUID || gid == noUID16 {
			continue
		}
		if err := tx.ClaimGID(ctx, gid); errors.Is(err, accountserver.CodeConflict) {
			continue
		} else if err != nil {
			return 0, err
		}
		return gid, tx.Settings().Put(ctx, &backend.Setting{Name: lastGIDSetting, Value: strconv.FormatInt(gid, 10)})
	}
	return 0, accountserver.CodeConflict.Errorf("no GID is free above unix.first_gid: give the group one")
}
