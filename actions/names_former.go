package actions

import (
	"context"
	"slices"

	"accountserver"
	"accountserver/backend"
	"accountserver/validators"
)

// A name that a user gave up in a rename is held for as long as that user exists, since
// its home, its subdomain and its certificates may still carry the name. Only the user
// itself can take it again, until an administrator releases it.

// MaxFormerNames is the most names that are held for one user after renames.
const MaxFormerNames = 20

// Renamed reports whether a change that a hook sees gives a user another name.
func Renamed(before, after *backend.Account) bool {
	return before != nil && after != nil && before.Name != after.Name
}

// FormerNames lists the names that are held for a user, the oldest first.
func FormerNames(ctx context.Context, tables backend.Tables, userID string) ([]backend.FormerName, error) {
	return tables.FormerNames().List(ctx, backend.FormerNameFilter{UserID: &userID}, backend.Span{})
}

func userName(name string) backend.Name { return backend.Name{Space: backend.SpaceUser, Value: name} }

// isOwnName reports whether a user name is the account's, or is held for it.
func (tx *Tx) isOwnName(ctx context.Context, account *backend.Account, name backend.Name) (bool, error) {
	if account == nil || name.Space != backend.SpaceUser || name.Value == "" {
		return false, nil
	}
	if name.Value == account.Name || name.Value == account.DNSLabel {
		return true, nil
	}
	return tx.FormerNames().Any(ctx, backend.FormerNameFilter{Name: &name.Value, UserID: &account.ID})
}

// keepFormerName holds a renamed user's old name, and ends any hold that its new one had.
func (tx *Tx) keepFormerName(ctx context.Context, before, after *backend.Account) error {
	former, err := FormerNames(ctx, tx, before.ID)
	if err != nil {
		return err
	}
	goesBack := slices.ContainsFunc(former, func(f backend.FormerName) bool { return f.Name == after.Name })
	if len(former) >= MaxFormerNames && !goesBack {
		return accountserver.CodeConflict.Errorf("%d former names are held for the user, which is the limit: release one first", MaxFormerNames)
	}
	row := backend.FormerName{Name: before.Name, UserID: before.ID, Username: after.Name, RenamedAt: backend.TimeOf(tx.Now)}
	if len(former) > 0 {
		row.TakenAt = former[len(former)-1].RenamedAt
	}
	if err := tx.dropFormerName(ctx, after.Name); err != nil {
		return err
	}
	if err := tx.FormerNames().Put(ctx, &row); err != nil {
		return err
	}
	return tx.Holds().Put(ctx, &backend.Hold{Name: HoldDigest(userName(before.Name)), ExpiresAt: forever})
}

func (tx *Tx) dropFormerName(ctx context.Context, name string) error {
	if _, err := tx.FormerNames().Delete(ctx, backend.FormerNameFilter{Name: &name}); err != nil {
		return err
	}
	_, err := tx.Holds().Delete(ctx, backend.HoldFilter{Name: new(HoldDigest(userName(name)))})
	return err
}

// retireFormerNames holds a deleted user's former names back as its last one is.
func (tx *Tx) retireFormerNames(ctx context.Context, deleted *backend.Account) error {
	former, err := FormerNames(ctx, tx, deleted.ID)
	if len(former) == 0 {
		return err
	}
	for _, f := range former {
		hold := backend.Hold{
			Name: HoldDigest(userName(f.Name)), Owner: HoldDigest(userName(deleted.Name)),
			ExpiresAt: backend.TimeOf(tx.pipeline.LatestNow(tx.Now).Add(tx.pipeline.nameHold)),
		}
		if err := tx.Holds().Put(ctx, &hold); err != nil {
			return err
		}
	}
	_, err = tx.FormerNames().Delete(ctx, backend.FormerNameFilter{UserID: &deleted.ID})
	return err
}

// ReleaseFormerName lets others take a name that a user had before a rename, and
// reports whether it was one. It refuses while that name gives the user its subdomain.
func (tx *Tx) ReleaseFormerName(ctx context.Context, name string) (bool, error) {
	former, err := backend.OrNil(tx.FormerNames().Get(ctx, backend.FormerNameFilter{Name: &name}))
	if former == nil {
		return false, err
	}
	account, err := backend.OrNil(tx.Accounts().ByID(ctx, former.UserID))
	if err != nil {
		return false, err
	}
	if account != nil && account.DNSLabel == validators.UserLabel(name) {
		return false, accountserver.CodeConflict.Errorf("the name %s still gives the user %s its subdomain: change that user's dns_label first", name, account.Name)
	}
	return true, tx.dropFormerName(ctx, name)
}
