package resources

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// spaceUsedFolder holds the folders that a resource has left, and that may still have
// its owner's files. Unlike spaceFolder, it refuses no name. It is stored, within digests.
const spaceUsedFolder backend.Space = "used_folder"

// folderOf returns the setting that names a resource's folder, or nil if it has none.
func folderOf(r *backend.Resource) *string {
	switch s := r.Settings; {
	case s.Web != nil:
		return &s.Web.DocumentRoot
	case s.Domain != nil:
		return &s.Domain.DocumentRoot
	case s.DAV != nil:
		return &s.DAV.Homedir
	}
	return nil
}

func usedFolder(location string) backend.Name {
	return backend.Name{Space: spaceUsedFolder, Value: location}
}

// followFolders sees to it that the next holder of a name gets none of the last one's files.
func followFolders(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	before, after = cmp.Or(before, &backend.Account{}), cmp.Or(after, &backend.Account{})
	if err := reserveLeftFolders(ctx, tx, before, after); err != nil {
		return err
	}
	var added []*backend.Resource
	for i := range after.Resources {
		switch r := &after.Resources[i]; {
		case folderOf(r) == nil || before.Resource(r.ID) != nil:
		case tx.Transferred(r.ID):
			if err := reserveIfContested(ctx, tx, usedFolder(actualLocation(tx.Rules, r).Value), after.ID); err != nil {
				return err
			}
		default:
			added = append(added, r)
		}
	}
	return chooseFolders(ctx, tx, after, added)
}

// reserveLeftFolders notes the folders of the resources that are deleted, renamed or
// pointed elsewhere.
func reserveLeftFolders(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	left := map[string]bool{}
	for i := range before.Resources {
		old := &before.Resources[i]
		if folderOf(old) == nil || tx.Transferred(old.ID) {
			continue
		}
		if r := after.Resource(old.ID); r == nil || r.Name != old.Name || actualLocation(tx.Rules, r) != actualLocation(tx.Rules, old) {
			left[actualLocation(tx.Rules, old).Value] = true
		}
	}
	for _, location := range slices.Sorted(maps.Keys(left)) {
		if err := tx.Reserve(ctx, usedFolder(location), before.ID); err != nil {
			return err
		}
	}
	return nil
}

// chooseFolders changes only folders that follow from a name, and not those that an
// administrator chose.
func chooseFolders(ctx context.Context, tx *actions.Tx, owner *backend.Account, added []*backend.Resource) error {
	var roots []*backend.Resource
	var derived []backend.Name
	for _, r := range added {
		if location := derivedLocation(r).Value; r.ParentID == "" && *folderOf(r) == tx.Rules.UnderWebRoot(location) {
			roots, derived = append(roots, r), append(derived, usedFolder(location))
		}
	}
	if len(derived) > 1 {
		if err := tx.CheckReservationsInBulk(ctx, derived); err != nil {
			return err
		}
	}
	for _, r := range roots {
		location, err := unusedFolder(ctx, tx, owner.ID, r)
		if err != nil {
			return err
		}
		*folderOf(r) = tx.Rules.UnderWebRoot(location)
	}
	// A login follows its site, also one that got its other folder earlier: an import
	// derives a new login's folder from the site's name.
	for _, r := range added {
		site := owner.Resource(r.ParentID)
		if site == nil || folderOf(site) == nil || *folderOf(r) == *folderOf(site) || *folderOf(r) != tx.Rules.UnderWebRoot(site.Name) {
			continue
		}
		others, err := actions.ReservedAgainst(ctx, tx, usedFolder(site.Name), owner.ID)
		if err != nil {
			return err
		}
		if others {
			*folderOf(r) = *folderOf(site)
		}
	}
	return nil
}

// unusedFolder returns a folder for a new resource that holds no other user's files. A
// user gets back what it left itself. No name has a "+", so none leads to such a folder.
func unusedFolder(ctx context.Context, tx *actions.Tx, userID string, r *backend.Resource) (string, error) {
	derived := derivedLocation(r).Value
	if tx.KnownFree(usedFolder(derived)) {
		return derived, nil
	}
	for _, location := range []string{derived, derived + "+" + secrets.Digest(userID)[:16]} {
		if others, err := actions.ReservedAgainst(ctx, tx, usedFolder(location), userID); !others || err != nil {
			return location, err
		}
	}
	return derived + "+" + secrets.Digest(r.ID)[:16], nil
}
