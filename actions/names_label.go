package actions

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/backend"
)

// chosenLabel is the user name that an account keeps from others by its DNS label,
// since a user of that name would have the same subdomain. Its Value is "" for none.
func chosenLabel(a *backend.Account) backend.Name {
	if a == nil || a.DNSLabel == a.Name {
		return backend.Name{Space: backend.SpaceUser}
	}
	return backend.Name{Space: backend.SpaceUser, Value: a.DNSLabel}
}

// claimLabel treats a chosen DNS label as a second name of its user. It is held for
// as long as the user has it, and then held back as a deleted user's name is.
func (tx *Tx) claimLabel(ctx context.Context, before, after *backend.Account) error {
	had, has := chosenLabel(before), chosenLabel(after)
	if had == has {
		return nil
	}
	// A label that is the user's name, or a former one, stays held as that.
	staysOwn, err := tx.isOwnName(ctx, after, had)
	if err != nil {
		return err
	}
	if had.Value != "" && !staysOwn {
		// The hold is released by the deleted user's name, or else by the label itself.
		owner := had
		if after == nil {
			owner.Value = before.Name
		}
		hold := backend.Hold{Name: HoldDigest(had), Owner: HoldDigest(owner), ExpiresAt: backend.TimeOf(tx.pipeline.LatestNow(tx.Now).Add(tx.pipeline.nameHold))}
		if err := tx.Holds().Put(ctx, &hold); err != nil {
			return err
		}
	}
	if has.Value == "" {
		return nil
	}
	if err := tx.claimUnlessOwn(ctx, before, has); errors.Is(err, accountserver.CodeConflict) {
		return ConflictOver(has, "the DNS label %s is taken: it is, or lately was, a user's name or label", has.Value)
	} else if err != nil {
		return err
	}
	return tx.Holds().Put(ctx, &backend.Hold{Name: HoldDigest(has), ExpiresAt: forever})
}
