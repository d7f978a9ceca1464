package transfer

import (
	"cmp"
	"context"
	"errors"
	"reflect"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/structs"
	"accountserver/validators"
)

var copyGroupSettings = structs.Copier[api.GroupCreateRequest, api.Group]()

type groupStep func(context.Context, *api.PortableGroup, *api.ImportResult) error

// tryGroup turns a refusal of the step into the group's result.
func (p *pass) tryGroup(ctx context.Context, step groupStep, group *api.PortableGroup, result *api.ImportResult, made *api.UserImportReply) error {
	if result.Outcome == api.ImportFailed {
		return nil
	}
	tx, whole := p.tx, p.tx.Call
	defer func() { tx.Call = whole }()
	tx.Call, p.madeTenants, p.madeGroups = whole.Fork(), nil, nil
	switch err := tx.Try(ctx, func() error { return step(ctx, group, result) }); {
	case err == nil:
		p.reportMade(made)
	case errors.Is(err, errDiffers):
		result.Outcome = api.ImportDiffers
	case isRefusal(err):
		*result = api.ImportResult{Outcome: api.ImportFailed, Error: new(actions.Public(actions.PlaceConflict(err, group, "name")))}
	default:
		return err
	}
	return nil
}

func (p *pass) storeGroup(ctx context.Context, group *api.PortableGroup, result *api.ImportResult) error {
	wanted := group.GroupCreateRequest
	if !p.tx.Caller.Can(accountserver.PermissionAccessWrite, "") {
		// Such a caller cannot choose a GID, and should still be able to import its groups.
		wanted.GID = 0
	}
	stored, err := backend.OrNil(access.FindGroup(ctx, p.tx, wanted.Name))
	if err != nil {
		return err
	}
	if stored == nil || !p.maySee(stored.Tenant) {
		if err := cmp.Or(p.ensureTenant(ctx, p.tx.At("tenant").Optional(wanted.Tenant, validators.Label)), p.tx.Err()); err != nil {
			return err
		}
		made, err := actions.Nest(ctx, p.tx, api.GroupCreate, &wanted)
		result.Outcome, p.madeGroups = api.ImportCreated, append(p.madeGroups, made.Group.Name)
		return explain("the group", err)
	}
	// Only an export knows all of a group's settings.
	if result.Outcome = api.ImportUnchanged; !p.Complete {
		return nil
	}
	if err := p.checkNothingMore(ctx, stored, group.Grants); err != nil {
		return err
	}
	var have api.GroupCreateRequest
	copyGroupSettings(&have, new(access.ViewGroup(*stored)))
	wanted.GID = cmp.Or(wanted.GID, stored.GID)
	changes := api.GroupUpdateRequest{Group: stored.Name}
	for field, value := range reflect.ValueOf(&wanted).Elem().Fields() {
		if backend.Same(value.Interface(), reflect.ValueOf(have).FieldByIndex(field.Index).Interface()) {
			continue
		}
		change := reflect.ValueOf(&changes).Elem().FieldByName(field.Name)
		if !change.IsValid() || change.Type() != value.Addr().Type() {
			return accountserver.CodeConflict.Errorf("the group that is here differs in %s, which cannot be changed", structs.JSONName(field))
		}
		change.Set(value.Addr())
		result.Fields = append(result.Fields, structs.JSONName(field))
	}
	if len(result.Fields) == 0 {
		return nil
	}
	if !p.Update {
		return errDiffers
	}
	result.Outcome = api.ImportUpdated
	_, err = actions.Nest(ctx, p.tx, api.GroupUpdate, &changes)
	return explain("the group", err)
}

func (p *pass) storeGroupGrants(ctx context.Context, group *api.PortableGroup, result *api.ImportResult) error {
	stored, err := access.FindGroup(ctx, p.tx, group.Name)
	if err != nil {
		return err
	}
	changed, err := p.grantAll(ctx, api.AccessSubject{Group: stored.Name}, stored.ID, group.Grants)
	if err != nil || !changed || result.Outcome == api.ImportCreated {
		return err
	}
	if result.Fields = append(result.Fields, "grants"); !p.Update {
		return errDiffers
	}
	result.Outcome = api.ImportUpdated
	return nil
}
