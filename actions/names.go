package actions

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"accountserver/backend"
	"accountserver/internal/secrets"
)

const forever = backend.Time(math.MaxInt64)

// HoldDigest is the form in which a name that is held back is stored.
func HoldDigest(name backend.Name) string {
	return secrets.Digest(string(name.Space) + ":" + name.Value)
}

func canBeHeld(name backend.Name) bool {
	return name.Space == backend.SpaceUser || name.Space == backend.SpaceMail || name.Space == backend.SpaceUID
}

// CheckFree returns conflict if a user or a forward has the name, or if it is held
// back. now is Pipeline.EarliestNow, so that a wrong clock releases no name.
func CheckFree(ctx context.Context, tables backend.Tables, name backend.Name, now time.Time) error {
	if _, err := tables.Accounts().Holder(ctx, name); err == nil {
		return taken(name)
	} else if !errors.Is(err, backend.ErrNotFound) {
		return err
	}
	if !canBeHeld(name) {
		return nil
	}
	if name.Space == backend.SpaceMail {
		if forward, err := backend.OrNil(tables.Forwards().Get(ctx, backend.ForwardFilter{Address: &name.Value})); err != nil {
			return err
		} else if forward != nil {
			return taken(name)
		}
	}
	hold, err := tables.Holds().Get(ctx, backend.HoldFilter{Name: new(HoldDigest(name))})
	switch {
	case errors.Is(err, backend.ErrNotFound):
		return nil
	case err != nil:
		return err
	case hold.ExpiresAt.Passed(now):
		return nil
	case hold.Owner == heldByGroup:
		return ConflictOver(name, "the number %s is or was a group's GID, and is never used again", name.Value)
	case hold.ExpiresAt == forever && name.Space == backend.SpaceUser:
		// It is a user's DNS label or former name.
		return taken(name)
	case hold.ExpiresAt == forever:
		return ConflictOver(name, "%s was used before, and is never used again", describe(name))
	}
	return ConflictOver(name, "%s is taken: it is held back for a while, unless an administrator releases it", describe(name))
}

func taken(name backend.Name) error {
	return ConflictOver(name, "%s is taken", describe(name))
}

func describe(name backend.Name) string {
	noun := map[backend.Space]string{
		backend.SpaceUID: "UID", backend.SpaceContact: "contact address", backend.SpaceMail: "address", backend.SpaceSSHKey: "SSH key",
	}[name.Space]
	if noun == "" {
		noun = string(name.Space) + " name"
	}
	return fmt.Sprintf("the %s %s", noun, name.Value)
}

// claimNames checks the names that an account gains, holds back those that it
// may not pass on, and gives a new account its UID.
func (tx *Tx) claimNames(ctx context.Context, before, after *backend.Account) error {
	had, has := map[backend.Name]bool{}, map[backend.Name]bool{}
	for _, name := range before.Names() {
		had[name] = true
	}
	for _, name := range after.Names() {
		if has[name] {
			return taken(name)
		}
		if has[name] = true; !had[name] {
			if err := tx.claimUnlessOwn(ctx, before, name); err != nil {
				return err
			}
		}
	}
	for name := range had {
		if has[name] {
			continue
		}
		hold := backend.Hold{Name: HoldDigest(name), ExpiresAt: forever}
		if name.Space != backend.SpaceUID {
			if after != nil || !canBeHeld(name) || tx.pipeline.nameHold == 0 {
				continue
			}
			hold.Owner = HoldDigest(backend.Name{Space: backend.SpaceUser, Value: before.Name})
			hold.ExpiresAt = backend.TimeOf(tx.pipeline.LatestNow(tx.Now).Add(tx.pipeline.nameHold))
		}
		if err := tx.Holds().Put(ctx, &hold); err != nil {
			return err
		}
	}
	if err := tx.claimLabel(ctx, before, after); err != nil {
		return err
	}
	switch {
	case after == nil:
		return tx.retireFormerNames(ctx, before)
	case Renamed(before, after):
		return tx.keepFormerName(ctx, before, after)
	case before == nil && after.UID == 0:
		return tx.assignUID(ctx, after)
	}
	return nil
}

// claimUnlessOwn is claim, but lets an account take a name that is held for itself.
func (tx *Tx) claimUnlessOwn(ctx context.Context, account *backend.Account, name backend.Name) error {
	if own, err := tx.isOwnName(ctx, account, name); own || err != nil {
		return err
	}
	return tx.claim(ctx, name)
}
