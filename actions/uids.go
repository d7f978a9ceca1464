package actions

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/backend"
)

// Unix systems keep these UIDs for the user nobody, and for "no UID" in 16-bit calls.
const nobodyUID, noUID16 = 65534, 65535

// uidsInTurn is how many UIDs are tried one by one, before the rest of their run is skipped.
const uidsInTurn = 16

func (tx *Tx) assignUID(ctx context.Context, account *backend.Account) error {
	lowest, highest := tx.Rules.UIDRange()
	for uid, tried := tx.NextUID(lowest), 1; uid <= highest; uid, tried = tx.NextUID(lowest), tried+1 {
		if uid == nobodyUID || uid == noUID16 {
			continue
		}
		err := tx.claim(ctx, backend.UIDName(uid))
		if !errors.Is(err, accountserver.CodeConflict) {
			account.UID = uid
			return err
		}
		if tried == uidsInTurn {
			if lowest, err = endOfRun(uid, highest, func(uid int64) (bool, error) { return tx.uidTaken(ctx, uid) }); err != nil {
				return err
			}
		}
	}
	return ServerConflict("every UID up to max_backend_uid (%d) has been used", highest)
}

func (tx *Tx) uidTaken(ctx context.Context, uid int64) (bool, error) {
	err := CheckFree(ctx, tx, backend.UIDName(uid), tx.Now)
	if uid == nobodyUID || uid == noUID16 || errors.Is(err, accountserver.CodeConflict) {
		return true, nil
	}
	return false, err
}

// endOfRun finds a free number that follows a taken one, above from, which is taken. An
// adopted directory or an import leaves long runs, so it doubles its stride and then
// bisects. It may pass over gaps. If it sees no free number up to highest, it returns
// from, and the gaps are what is left to search.
func endOfRun(from, highest int64, taken func(int64) (bool, error)) (int64, error) {
	low, free := from, int64(0)
	for stride := int64(1); free != low+1; stride *= 2 {
		next := min(low+stride, highest)
		if free != 0 {
			next = low + (free-low)/2
		} else if low == highest {
			return from, nil
		}
		isTaken, err := taken(next)
		switch {
		case err != nil:
			return 0, err
		case isTaken:
			low = next
		default:
			free = next
		}
	}
	return free, nil
}
