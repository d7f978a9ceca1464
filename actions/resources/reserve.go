package resources

import (
	"context"
	"path"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/validators"
)

// A folder or a database account is derived from a resource's name, unless an
// administrator chooses it. Such a choice may be what another name would lead
// to, so that name is reserved: whoever took it would get the other's data.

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

// placeByName is what a resource's name leads to. It is zero for nothing.
func placeByName(r *backend.Resource) backend.Name {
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

// placeInUse is the place that holds what a resource's settings name.
func placeInUse(rules *validators.Validator, r *backend.Resource) backend.Name {
	var folder string
	switch s := r.Settings; {
	case s.Email != nil:
		return backend.Name{Space: spaceMaildir, Value: firstSegments(s.Email.Maildir, 2)}
	case s.Database != nil:
		return backend.Name{Space: spaceDBUser, Value: s.Database.User}
	case s.Web != nil:
		folder = s.Web.DocumentRoot
	case s.Domain != nil:
		folder = s.Domain.DocumentRoot
	case s.DAV != nil:
		folder = s.DAV.Homedir
	default:
		return backend.Name{}
	}
	folder = strings.TrimPrefix(strings.TrimPrefix(folder, rules.UnderWebRoot()), "/")
	if strings.HasPrefix(folder, davFolder+"/") {
		return backend.Name{Space: spaceFolder, Value: firstSegments(folder, 2)}
	}
	return backend.Name{Space: spaceFolder, Value: firstSegments(folder, 1)}
}

func firstSegments(folder string, count int) string {
	segments := strings.SplitN(folder, "/", count+1)
	return strings.Join(segments[:min(count, len(segments))], "/")
}

// unnamedPlaces is those that an account uses without having the name that leads there.
func unnamedPlaces(rules *validators.Validator, account *backend.Account) (places []backend.Name) {
	if account == nil {
		return nil
	}
	for i := range account.Resources {
		r := &account.Resources[i]
		place := placeInUse(rules, r)
		if place != placeByName(r) && !slices.ContainsFunc(account.Resources, func(other backend.Resource) bool { return placeByName(&other) == place }) {
			places = append(places, place)
		}
	}
	return places
}

// guardPlaces lets only an administrator share a place between users.
func guardPlaces(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if after == nil {
		return nil
	}
	for i := range after.Resources {
		if r := &after.Resources[i]; !tx.Caller.IsAdmin() && (before == nil || before.Resource(r.ID) == nil) {
			if err := checkPlace(ctx, tx, r, after.ID); err != nil {
				return err
			}
		}
	}
	return nil
}

// reservePlaces keeps other users from the names that lead to the places which
// an account has begun to use.
func reservePlaces(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	had := unnamedPlaces(tx.Rules, before)
	for _, place := range unnamedPlaces(tx.Rules, after) {
		if !slices.Contains(had, place) {
			if err := tx.Reserve(ctx, place, after.ID); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkPlace(ctx context.Context, tables backend.Tables, r *backend.Resource, userID string) error {
	place := placeByName(r)
	if place == (backend.Name{}) {
		return nil
	}
	reserved, err := actions.ReservedAgainst(ctx, tables, place, userID)
	if reserved {
		return accountserver.CodeConflict.Errorf("the %s name %s is taken: its %s was given to another user", r.Type, r.Name, place.Space)
	}
	return err
}
