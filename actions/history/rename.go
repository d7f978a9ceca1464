package history

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// A rename moves the rows that are kept here to the user's new name. A remote has no
// such call, so it is asked about each name that the user has had.

// clearedAtOnce is how many rows of each table a rename may remove from under the new name.
const clearedAtOnce = 1024

// clearNewName makes room for a renamed user's history. What was recorded under the name
// while no user had it must not pass for this user's devices and last logins. The entries
// stay, unless the caller could not have read them.
func clearNewName(ctx context.Context, tx *actions.Tx, name string, confined bool) error {
	_, err := tx.LoginCountries().Delete(ctx, backend.LoginCountryFilter{Username: &name})
	err = errors.Join(err,
		clearRows(ctx, tx.LoginDevices(), backend.LoginDeviceFilter{Username: &name}, name),
		clearRows(ctx, tx.LastLogins(), backend.LastLoginFilter{Username: &name}, name))
	if err != nil || !confined {
		return err
	}
	return clearRows(ctx, tx.LoginEntries(), backend.LoginEntryFilter{Username: &name}, name)
}

func clearRows[Row, Filter any](ctx context.Context, table backend.Table[Row, Filter], filter Filter, name string) error {
	deleted, err := table.DeleteSome(ctx, filter, clearedAtOnce)
	if deleted == clearedAtOnce {
		return actions.ConflictOver(backend.Name{Space: backend.SpaceUser, Value: name}, "the user name %s is taken: it has a long login history of its own", name)
	}
	return err
}

// namesToForget is the name of a new user, or all the names of a deleted one.
func namesToForget(ctx context.Context, tx *actions.Tx, before, after *backend.Account) ([]string, error) {
	if before == nil {
		return []string{after.Name}, nil
	}
	former, err := actions.FormerNames(ctx, tx, before.ID)
	names := []string{before.Name}
	for _, f := range former {
		names = append(names, f.Name)
	}
	return names, err
}

func formerNamesOf(ctx context.Context, tables backend.Tables, usernames ...string) ([]backend.FormerName, error) {
	return tables.FormerNames().List(ctx, backend.FormerNameFilter{Usernames: usernames}, backend.Span{})
}

// findDevice returns nil for a device that the user was not seen on. A device's digest
// is made with the name that the user had when it was first seen.
func findDevice(ctx context.Context, tables backend.Tables, username, id string) (*backend.LoginDevice, error) {
	under := func(name string) (*backend.LoginDevice, error) {
		return backend.OrNil(tables.LoginDevices().Get(ctx, backend.LoginDeviceFilter{Username: &username, Digest: new(deviceDigest(name, id))}))
	}
	device, err := under(username)
	if device != nil || err != nil {
		return device, err
	}
	former, err := formerNamesOf(ctx, tables, username)
	for i := 0; device == nil && err == nil && i < len(former); i++ {
		device, err = under(former[i].Name)
	}
	return device, err
}

// askEachName asks the remote about a user's present name and each former one. With each
// reply it gives visit the time before which the caller may not see what that name has.
func askEachName[Request, Reply any](ctx context.Context, s *Service, who user, call api.Call[Request, Reply], request func(name string) Request, visit func(reply Reply, notBefore time.Time)) error {
	former, err := formerNamesOf(ctx, s.pipeline.Read(), who.name)
	if err != nil {
		return err
	}
	present := backend.FormerName{Name: who.name}
	if len(former) > 0 {
		present.TakenAt = former[len(former)-1].RenamedAt
	}
	for _, name := range append(former, present) {
		reply, err := ask(ctx, s.options.Remote, who.shard, call, request(name.Name))
		if err != nil {
			return err
		}
		notBefore := who.notBefore
		if taken := s.round(name.TakenAt.Std()); !notBefore.IsZero() && taken.After(notBefore) {
			notBefore = taken
		}
		visit(reply, notBefore)
	}
	return nil
}

// withFormerNames maps the names, and the former names of their users, to the present ones.
func (s *Service) withFormerNames(ctx context.Context, names []string) (asked []string, present map[string]string, err error) {
	present = make(map[string]string, len(names))
	for some := range slices.Chunk(names, namesAtOnce) {
		former, err := formerNamesOf(ctx, s.pipeline.Read(), some...)
		if err != nil {
			return nil, nil, err
		}
		for _, f := range former {
			present[f.Name] = f.Username
		}
		for _, name := range some {
			present[name] = cmp.Or(present[name], name)
		}
	}
	return slices.Sorted(maps.Keys(present)), present, nil
}
