package actions

import (
	"cmp"
	"context"
	"slices"
	"time"

	"accountserver/backend"
)

// maxMarkAge gives up on a mark whose account is not found: it may have gone since.
const maxMarkAge = time.Minute

// lastShown returns the last revision whose mark the directory shows.
//
// A directory replicates in order, so an account at its marked version vouches
// for all earlier writes. A missing account does not: it may never have arrived.
func (f *Follower) lastShown(ctx context.Context, marks []awaited) (number int64, err error) {
	slices.SortStableFunc(marks, func(a, b awaited) int { return cmp.Compare(a.number, b.number) })
	shows := func(mark Mark, ifMissing bool) bool {
		var account *backend.Account
		if account, err = backend.OrNil(f.pipeline.Read().Accounts().ByID(ctx, mark.ID)); err != nil {
			return false
		}
		if account == nil {
			return ifMissing
		}
		return !mark.Deleted && account.Version >= mark.Version
	}
	deleted := map[string]bool{}
	for _, w := range marks {
		deleted[w.mark.ID] = w.mark.Deleted
	}
	for i, w := range slices.Backward(marks) {
		if deleted[w.mark.ID] {
			continue
		}
		if shows(w.mark, false) {
			number, marks = w.number, marks[i+1:]
		}
		break
	}
	for _, w := range marks {
		if err != nil || !shows(w.mark, deleted[w.mark.ID] || f.pipeline.now().Sub(w.markedAt) > maxMarkAge) {
			break
		}
		number = w.number
	}
	return number, err
}
