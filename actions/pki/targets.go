package pki

import (
	"context"
	"errors"
	"slices"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func faultIfMissing(field actions.Field, thing string, err error) error {
	if errors.Is(err, backend.ErrNotFound) {
		field.Fault("names no %s", thing)
		return nil
	}
	return err
}

func targetsOf(ctx context.Context, tables backend.Tables, profileID string) (view api.PKITargets, err error) {
	targets, err := tables.PKITargets().List(ctx, backend.PKITargetFilter{ProfileID: &profileID}, backend.Span{})
	for _, target := range targets {
		if target.UserID != "" {
			view.Usernames = append(view.Usernames, target.Name)
		} else {
			view.Groups = append(view.Groups, target.Name)
		}
	}
	slices.Sort(view.Usernames)
	slices.Sort(view.Groups)
	return view, err
}

// setTargets replaces a profile's users, and its groups, where a list is given. It
// returns the call's faults so far.
func setTargets(ctx context.Context, tx *actions.Tx, profile *backend.PKIProfile, asked api.PKITargets) error {
	users := backend.PKITargetFilter{ProfileID: &profile.ID, GroupIDs: []string{""}}
	err := replaceTargets(ctx, tx, profile, "user", tx.At("usernames"), asked.Usernames, users, func(name string) (backend.PKITarget, error) {
		account, err := tx.Accounts().ByName(ctx, validators.Fold(name))
		if err != nil {
			return backend.PKITarget{}, err
		}
		return backend.PKITarget{ProfileID: profile.ID, UserID: account.ID, Name: account.Name}, nil
	})
	if err != nil {
		return err
	}
	groups := backend.PKITargetFilter{ProfileID: &profile.ID, UserID: new("")}
	err = replaceTargets(ctx, tx, profile, "group", tx.At("groups"), asked.Groups, groups, func(name string) (backend.PKITarget, error) {
		group, err := access.FindGroup(ctx, tx, name)
		if err != nil {
			return backend.PKITarget{}, err
		}
		return backend.PKITarget{ProfileID: profile.ID, GroupID: group.ID, Name: group.Name}, nil
	})
	if err != nil {
		return err
	}
	return tx.Err()
}

func replaceTargets(ctx context.Context, tx *actions.Tx, profile *backend.PKIProfile, kind string, field actions.Field,
	names []string, old backend.PKITargetFilter, find func(name string) (backend.PKITarget, error),
) error {
	if len(names) > maxListItems {
		field.Fault("must have at most %d items", maxListItems)
		return nil
	}
	if names == nil {
		return nil
	}
	var wanted []backend.PKITarget
	for i, name := range names {
		target, err := find(name)
		if err == nil && !slices.Contains(wanted, target) {
			wanted = append(wanted, target)
		}
		if err := faultIfMissing(field.Index(i), kind, err); err != nil {
			return err
		}
	}
	had, err := tx.PKITargets().List(ctx, old, backend.Span{})
	if err == nil {
		_, err = tx.PKITargets().Delete(ctx, old)
	}
	for _, target := range wanted {
		if err == nil {
			err = tx.PKITargets().Insert(ctx, &target)
		}
	}
	if err != nil {
		return err
	}
	return noteTargets(ctx, tx, profile, had, wanted)
}

// noteTargets audits each target that came or went by itself, so that a user's
// name is forgotten with the user.
func noteTargets(ctx context.Context, tx *actions.Tx, profile *backend.PKIProfile, had, has []backend.PKITarget) (err error) {
	for _, target := range slices.Concat(had, has) {
		went := !slices.Contains(has, target)
		if !went && slices.Contains(had, target) {
			continue
		}
		about, view := aboutProfile(profile), &api.AccessSubject{Group: target.Name}
		if target.UserID != "" {
			view = &api.AccessSubject{Username: target.Name}
			if about.Account, err = tx.Accounts().ByID(ctx, target.UserID); err != nil && !errors.Is(err, backend.ErrNotFound) {
				return err
			}
		}
		if went {
			actions.Note(tx, about, view, nil)
		} else {
			actions.Note(tx, about, nil, view)
		}
	}
	return nil
}

// profilesTargeting returns the ids of the profiles whose targets include a user
// or one of its groups. It is never nil.
func profilesTargeting(ctx context.Context, tables backend.Tables, account *backend.Account) ([]string, error) {
	groups, err := access.GroupsOf(ctx, tables, account)
	if err != nil {
		return nil, err
	}
	ids := []string{}
	for _, filter := range []backend.PKITargetFilter{{UserID: &account.ID}, {GroupIDs: groups}} {
		targets, err := tables.PKITargets().List(ctx, filter, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, target := range targets {
			ids = append(ids, target.ProfileID)
		}
	}
	return ids, nil
}

// profileFor returns the filter's profile if it is enabled and aimed at the
// user, and else backend.ErrNotFound.
func profileFor(ctx context.Context, tables backend.Tables, account *backend.Account, filter backend.PKIProfileFilter) (*backend.PKIProfile, error) {
	profile, err := tables.PKIProfiles().Get(ctx, filter)
	if err != nil {
		return nil, err
	}
	ids, err := profilesTargeting(ctx, tables, account)
	if err == nil && (profile.Disabled || !slices.Contains(ids, profile.ID)) {
		err = backend.ErrNotFound
	}
	return profile, err
}

func followGroupDeletion(ctx context.Context, tx *actions.Tx, group *backend.Group) error {
	_, err := tx.PKITargets().Delete(ctx, backend.PKITargetFilter{GroupIDs: []string{group.ID}})
	return err
}
