package resources

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/validators"
)

// A resource's location is its folder, its maildir or its database account. It is
// derived from the resource's name, unless an administrator chooses it. A chosen
// location may be the one that another name would derive. That name is then
// reserved, since whoever took it would get the first user's data.

// The spaces of what is derived. Their names are stored, within digests.
const (
	spaceFolder  backend.Space = "folder"
	spaceMaildir backend.Space = "maildir"
	spaceDBUser  backend.Space = "db_user"
)

const davFolder = "_dav"

func defaultMaildir(address string) string {
	local, domain, _ := strings.Cut(address, "@")
	return domain + "/" + local
}

// derivedLocation is the location that a resource's name leads to, or zero if
// there is none.
func derivedLocation(r *backend.Resource) backend.Name {
	switch r.Type {
	case accountserver.ResourceWeb, accountserver.ResourceDomain:
		return backend.Name{Space: spaceFolder, Value: r.Name}
	case accountserver.ResourceDAV:
		if r.ParentID == "" {
			return backend.Name{Space: spaceFolder, Value: path.Join(davFolder, r.Name)}
		}
	case accountserver.ResourceEmail:
		return backend.Name{Space: spaceMaildir, Value: defaultMaildir(r.Name)}
	case accountserver.ResourceDatabase:
		return backend.Name{Space: spaceDBUser, Value: r.Name}
	}
	return backend.Name{}
}

// actualLocation is the location that contains what a resource's settings name.
func actualLocation(rules *validators.Validator, r *backend.Resource) backend.Name {
	switch s := r.Settings; {
	case s.Email != nil:
		return backend.Name{Space: spaceMaildir, Value: firstSegments(s.Email.Maildir, 2)}
	case s.Database != nil:
		return backend.Name{Space: spaceDBUser, Value: s.Database.User}
	case folderOf(r) == nil:
		return backend.Name{}
	}
	folder := strings.TrimPrefix(strings.TrimPrefix(*folderOf(r), rules.UnderWebRoot()), "/")
	if strings.HasPrefix(folder, davFolder+"/") {
		return backend.Name{Space: spaceFolder, Value: firstSegments(folder, 2)}
	}
	return backend.Name{Space: spaceFolder, Value: firstSegments(folder, 1)}
}

func firstSegments(folder string, count int) string {
	segments := strings.SplitN(folder, "/", count+1)
	return strings.Join(segments[:min(count, len(segments))], "/")
}

// chosenLocations returns the locations that an account uses, but that none of its
// names leads to.
func chosenLocations(rules *validators.Validator, account *backend.Account) (locations []backend.Name) {
	if account == nil {
		return nil
	}
	for i := range account.Resources {
		r := &account.Resources[i]
		location := actualLocation(rules, r)
		if location != derivedLocation(r) && !slices.ContainsFunc(account.Resources, func(other backend.Resource) bool { return derivedLocation(&other) == location }) {
			locations = append(locations, location)
		}
	}
	return locations
}

// guardLocations lets only an administrator give a resource a name that leads to
// another user's location.
func guardLocations(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if after == nil {
		return nil
	}
	for i := range after.Resources {
		r := &after.Resources[i]
		old := cmp.Or(before, &backend.Account{}).Resource(r.ID)
		if !tx.Caller.IsAdmin() && (old == nil || old.Name != r.Name) && !tx.Transferred(r.ID) {
			if err := checkLocation(ctx, tx, r, after.ID); err != nil {
				return err
			}
		}
	}
	return nil
}

// reserveLocations keeps other users from the names that lead to the locations
// which an account has begun to use.
func reserveLocations(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	had := chosenLocations(tx.Rules, before)
	for i := 0; before != nil && after != nil && i < len(after.Resources); i++ {
		r := &after.Resources[i]
		old := before.Resource(r.ID)
		location := actualLocation(tx.Rules, r)
		switch handedOver := tx.Transferred(r.ID); {
		case r.Settings.Email != nil && (handedOver || old != nil && old.Name != r.Name):
			// A mailbox that takes the old address gets another maildir, and so need not be refused.
			had = append(had, location)
			fallthrough
		case handedOver:
			if err := reserveIfContested(ctx, tx, location, after.ID); err != nil {
				return err
			}
		}
	}
	for _, location := range chosenLocations(tx.Rules, after) {
		if !slices.Contains(had, location) {
			if err := tx.Reserve(ctx, location, after.ID); err != nil {
				return err
			}
		}
	}
	return nil
}

// reserveIfContested takes from the old owner of a location its right to use it again.
func reserveIfContested(ctx context.Context, tx *actions.Tx, location backend.Name, userID string) error {
	if contested, err := actions.ReservedAgainst(ctx, tx, location, userID); !contested || err != nil {
		return err
	}
	return tx.Reserve(ctx, location, userID)
}

func checkLocation(ctx context.Context, tables backend.Tables, r *backend.Resource, userID string) error {
	location := derivedLocation(r)
	if location == (backend.Name{}) {
		return nil
	}
	reserved, err := actions.ReservedAgainst(ctx, tables, location, userID)
	if reserved {
		return actions.ConflictOver(backend.ResourceName(r.Type, r.Name), "the %s name %s is taken: its %s was given to another user", r.Type, r.Name, location.Space)
	}
	return err
}
