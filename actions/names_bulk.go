package actions

import (
	"context"
	"errors"
	"slices"

	"accountserver/backend"
)

// namesAtOnce is how many holds one query asks for.
const namesAtOnce = 256

// CheckNamesInBulk looks up at once the names and UIDs that new accounts would take, which
// Create otherwise does one by one. It reports whether all are free. False only
// means that Create will find out for itself.
func (tx *Tx) CheckNamesInBulk(ctx context.Context, accounts []*backend.Account) (allFree bool, err error) {
	free, err := tx.checkNames(ctx, accounts)
	return free != nil, err
}

// checkNames returns the names that it has marked as free: all of them, or none.
func (tx *Tx) checkNames(ctx context.Context, accounts []*backend.Account) (free []backend.Name, err error) {
	store, ok := tx.Accounts().(backend.BulkAccounts)
	if !ok {
		return nil, nil
	}
	names, err := tx.namesWanted(ctx, accounts)
	if err != nil {
		return nil, err
	}
	var holds []string
	for _, name := range names {
		if canBeHeld(name) {
			holds = append(holds, HoldDigest(name))
		}
	}
	if taken, err := store.AnyTaken(ctx, names, holds); taken || err != nil {
		return nil, err
	}
	tx.markFree(names)
	return names, nil
}

// saveNew is save for a new account. It asks once for all the names, unless that has been done.
func (tx *Tx) saveNew(ctx context.Context, e *edit) error {
	if !tx.KnownFree(userName(e.working.Name)) && tx.Err() == nil {
		free, err := tx.checkNames(ctx, []*backend.Account{e.working})
		if err != nil {
			return err
		}
		defer func() {
			for _, name := range free {
				delete(tx.free, name)
			}
		}()
	}
	return tx.save(ctx, e)
}

func (tx *Tx) markFree(names []backend.Name) {
	if tx.free == nil {
		tx.free = make(map[backend.Name]bool, len(names))
	}
	for _, name := range names {
		tx.free[name] = true
	}
}

// KnownFree reports whether a check in bulk found the name free, and nothing has claimed it since.
func (tx *Tx) KnownFree(name backend.Name) bool { return tx.free[name] }

// claim checks a name that an account is about to take.
func (tx *Tx) claim(ctx context.Context, name backend.Name) error {
	if tx.free[name] {
		delete(tx.free, name)
		return nil
	}
	return CheckFree(ctx, tx, name, tx.pipeline.EarliestNow())
}

func (tx *Tx) namesWanted(ctx context.Context, accounts []*backend.Account) (names []backend.Name, err error) {
	lowest, _ := tx.Rules.UIDRange()
	// The UIDs are drawn to be seen, and then put back.
	err = tx.Tx.Try(ctx, func() error {
		for _, account := range accounts {
			if names = append(names, account.Names()...); account.UID == 0 {
				names = append(names, backend.UIDName(tx.NextUID(lowest)))
			}
		}
		return errRollback
	})
	if errors.Is(err, errRollback) {
		err = nil
	}
	return names, err
}

func anyHold(ctx context.Context, tables backend.Tables, names []backend.Name) (bool, error) {
	var digests []string
	for _, name := range names {
		digests = append(digests, HoldDigest(name))
	}
	for some := range slices.Chunk(digests, namesAtOnce) {
		if count, err := tables.Holds().Count(ctx, backend.HoldFilter{Names: some}); count > 0 || err != nil {
			return true, err
		}
	}
	return false, nil
}
