package sshhosts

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

// profile is a stored profile with those whom it is for.
type profile struct {
	backend.SSHProfile
	targets []backend.SSHProfileTarget
}

// auditedProfile has ids for its users, whose names must go when they do.
type auditedProfile struct {
	api.SSHProfile
	UserIDs []string `json:"user_ids"`
}

// kind audits this profile with the targets that it has now.
func (p profile) kind() kind[backend.SSHProfile, auditedProfile] {
	return kind[backend.SSHProfile, auditedProfile]{
		noun: "profile", table: backend.Tables.SSHProfiles,
		identity: func(row backend.SSHProfile) (string, string) { return row.ID, row.UserID },
		view:     func(row backend.SSHProfile) auditedProfile { return profile{row, p.targets}.audited() },
	}
}

// profiles is for looking profiles up.
var profiles = profile{}.kind()

func (p profile) view() api.SSHProfile {
	view := api.SSHProfile{
		ID: p.ID, Name: p.Name, Personal: p.UserID != "", ServerID: p.ServerID, ServerGroupID: p.ServerGroupID,
		RemoteUser: p.RemoteUser, Disabled: p.Disabled, CreatedAt: p.CreatedAt.Std(),
	}
	for _, target := range p.targets {
		if target.UserID != "" {
			view.Usernames = append(view.Usernames, target.Name)
		} else {
			view.Groups = append(view.Groups, target.Name)
		}
	}
	slices.Sort(view.Usernames)
	slices.Sort(view.Groups)
	return view
}

func (p profile) audited() auditedProfile {
	audited := auditedProfile{SSHProfile: p.view()}
	audited.Usernames = nil
	for _, target := range p.targets {
		if target.UserID != "" {
			audited.UserIDs = append(audited.UserIDs, target.UserID)
		}
	}
	slices.Sort(audited.UserIDs)
	return audited
}

func withTargets(ctx context.Context, tables backend.Tables, rows ...backend.SSHProfile) ([]profile, error) {
	ids := make([]string, len(rows))
	for i, row := range rows {
		ids[i] = row.ID
	}
	targets, err := tables.SSHProfileTargets().List(ctx, backend.SSHProfileTargetFilter{ProfileIDs: ids}, backend.Span{})
	byProfile := map[string][]backend.SSHProfileTarget{}
	for _, target := range targets {
		byProfile[target.ProfileID] = append(byProfile[target.ProfileID], target)
	}
	found := make([]profile, len(rows))
	for i, row := range rows {
		found[i] = profile{row, byProfile[row.ID]}
	}
	return found, err
}

func findProfile(ctx context.Context, tx *actions.Tx, id string) (profile, error) {
	row, err := profiles.find(ctx, tx, id)
	if err != nil {
		return profile{}, err
	}
	found, err := withTargets(ctx, tx, *row)
	return found[0], err
}

// setTargets replaces the profile's users, or its groups, with those that a field names.
func (p *profile) setTargets(field actions.Field, sent *[]string, users bool, find func(name string) (backend.SSHProfileTarget, error)) error {
	switch {
	case sent == nil:
		return nil
	case p.UserID != "" && len(*sent) > 0:
		field.Fault("is not taken by a personal profile, which is for its owner alone")
		return nil
	case len(*sent) > maxListed:
		field.Fault("must have at most %d items", maxListed)
		return nil
	}
	p.targets = slices.DeleteFunc(p.targets, func(t backend.SSHProfileTarget) bool { return (t.UserID != "") == users })
	for i, name := range *sent {
		switch target, err := find(name); {
		case errors.Is(err, backend.ErrNotFound):
			field.Index(i).Fault("does not exist")
		case err != nil:
			return err
		case !slices.Contains(p.targets, target):
			p.targets = append(p.targets, target)
		}
	}
	return nil
}

func (p *profile) apply(ctx context.Context, tx *actions.Tx, remoteUser *string, sent api.SSHProfileSettings) error {
	setText(tx.At("remote_user"), &p.RemoteUser, remoteUser, validators.SSHName)
	actions.Assign(&p.Disabled, sent.Disabled)
	if sent.Usernames == nil && sent.Groups == nil {
		return nil
	}
	err := p.setTargets(tx.At("usernames"), sent.Usernames, true, func(name string) (backend.SSHProfileTarget, error) {
		account, err := tx.Accounts().ByName(ctx, validators.Fold(name))
		if err != nil {
			return backend.SSHProfileTarget{}, err
		}
		return backend.SSHProfileTarget{ProfileID: p.ID, UserID: account.ID, Name: account.Name}, nil
	})
	if err != nil {
		return err
	}
	err = p.setTargets(tx.At("groups"), sent.Groups, false, func(name string) (backend.SSHProfileTarget, error) {
		group, err := access.FindGroup(ctx, tx, name)
		if err != nil {
			return backend.SSHProfileTarget{}, err
		}
		return backend.SSHProfileTarget{ProfileID: p.ID, GroupID: group.ID, Name: group.Name}, nil
	})
	if err != nil {
		return err
	}
	return storeTargets(ctx, tx, p.ID, p.targets)
}

func storeTargets(ctx context.Context, tx *actions.Tx, profileID string, targets []backend.SSHProfileTarget) error {
	_, err := tx.SSHProfileTargets().Delete(ctx, backend.SSHProfileTargetFilter{ProfileIDs: []string{profileID}})
	for i := 0; i < len(targets) && err == nil; i++ {
		err = tx.SSHProfileTargets().Insert(ctx, &targets[i])
	}
	return err
}

func createProfile(ctx context.Context, tx *actions.Tx, request *api.SSHProfileCreateRequest) (reply api.SSHProfileReply, err error) {
	p := profile{SSHProfile: backend.SSHProfile{
		ID: backend.NewID(), UserID: ownerOfNew(tx, request.Personal), Name: tx.At("name").Take(validators.Label(request.Name)),
		ServerID: request.ServerID, ServerGroupID: request.ServerGroupID, CreatedAt: backend.TimeOf(tx.Now),
	}}
	switch {
	case (p.ServerID == "") == (p.ServerGroupID == ""):
		tx.At("server_id").Fault("or server_group_id is required, and not both")
	case p.ServerID != "":
		err = servers.refer(ctx, tx, "server_id", p.UserID, p.ServerID)
	default:
		err = serverGroups.refer(ctx, tx, "server_group_id", p.UserID, p.ServerGroupID)
	}
	if err != nil {
		return reply, err
	}
	if err := p.apply(ctx, tx, &request.RemoteUser, request.SSHProfileSettings); err != nil {
		return reply, err
	}
	return api.SSHProfileReply{Profile: p.view()}, p.kind().insert(ctx, tx, &p.SSHProfile)
}

func updateProfile(ctx context.Context, tx *actions.Tx, request *api.SSHProfileUpdateRequest) (reply api.SSHProfileReply, err error) {
	p, err := findProfile(ctx, tx, request.ProfileID)
	if err != nil {
		return reply, err
	}
	before := p.audited()
	if err := p.apply(ctx, tx, request.RemoteUser, request.SSHProfileSettings); err != nil {
		return reply, err
	}
	return api.SSHProfileReply{Profile: p.view()}, p.kind().update(ctx, tx, before, &p.SSHProfile)
}

func deleteProfile(ctx context.Context, tx *actions.Tx, request *api.SSHProfileRequest) (api.Empty, error) {
	p, err := findProfile(ctx, tx, request.ProfileID)
	if err != nil {
		return api.Empty{}, err
	}
	if err := storeTargets(ctx, tx, p.ID, nil); err != nil {
		return api.Empty{}, err
	}
	return api.Empty{}, p.kind().remove(ctx, tx, p.SSHProfile)
}

// removeProfiles deletes the profiles that lead to a server or a server group.
func removeProfiles(ctx context.Context, tx *actions.Tx, userID, id string) error {
	rows, err := tx.SSHProfiles().List(ctx, backend.SSHItemFilter{UserID: &userID}, backend.Span{})
	for _, row := range rows {
		if err == nil && (row.ServerID == id || row.ServerGroupID == id) {
			_, err = deleteProfile(ctx, tx, &api.SSHProfileRequest{ProfileID: row.ID})
		}
	}
	return err
}

func (s *Service) listProfiles(ctx context.Context, c *actions.Call, request *api.SSHInventoryQuery) (reply api.SSHProfileListReply, err error) {
	filter, page, err := s.query(ctx, c, *request)
	if err != nil {
		return reply, err
	}
	rows, err := s.pipeline.Read().SSHProfiles().List(ctx, filter, page.Span())
	if err != nil {
		return reply, err
	}
	found, err := withTargets(ctx, s.pipeline.Read(), rows...)
	reply.Profiles, reply.More = actions.Paginate(page, found, func(p profile) string { return p.Name }, profile.view)
	return reply, err
}
