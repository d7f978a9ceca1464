package provisioning

import (
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
	"accountserver/validators"
)

// groupRequest is a write to a group, with its edits parsed.
type groupRequest struct {
	*api.SCIMWriteRequest
	// patch has the edits of everything but the members.
	patch   scimmodel.Patch
	members scimmodel.SetChange
}

func prepareGroup(
	write func(context.Context, *actions.Tx, groupRequest) (api.SCIMResource, error),
) func(context.Context, *actions.Call, *api.SCIMWriteRequest) (actions.Change[api.SCIMResource], error) {
	return func(_ context.Context, _ *actions.Call, given *api.SCIMWriteRequest) (actions.Change[api.SCIMResource], error) {
		patch, err := patchOf(scimmodel.Group, given)
		if err != nil {
			return nil, err
		}
		request := groupRequest{SCIMWriteRequest: given}
		request.patch, request.members, err = patch.SplitSet(scimmodel.Members)
		request.members.Whole = request.members.Whole || given.Replace
		return func(ctx context.Context, tx *actions.Tx) (api.SCIMResource, error) { return write(ctx, tx, request) }, explain(err)
	}
}

func editedGroup(group scimmodel.Resource, patch scimmodel.Patch) (display, externalID string, err error) {
	if err := patch.Apply(group); err != nil {
		return "", "", explain(err)
	}
	if strings.TrimSpace(group.Values[scimmodel.DisplayName]) == "" {
		return "", "", invalid(scimmodel.InvalidValue, "displayName is required")
	}
	return group.Values[scimmodel.DisplayName], group.Values[scimmodel.ExternalID], nil
}

// checkDisplayNameFree keeps a tenant's display names apart, since clients find their groups by them.
func checkDisplayNameFree(ctx context.Context, tx *actions.Tx, group *backend.Group) error {
	namesakes, err := groupsShownAs(ctx, tx, []string{group.Tenant}, group.DisplayName)
	if slices.ContainsFunc(namesakes, func(other backend.Group) bool { return other.ID != group.ID }) {
		return refusal(accountserver.CodeConflict, "display_name", "displayName is taken by another group")
	}
	return err
}

func createGroup(ctx context.Context, tx *actions.Tx, request groupRequest) (none api.SCIMResource, err error) {
	var wanted api.GroupCreateRequest
	if wanted.DisplayName, wanted.ExternalID, err = editedGroup(scimmodel.NewResource(), request.patch); err != nil {
		return none, err
	}
	if wanted.Name, err = freeGroupName(ctx, tx, wanted.DisplayName); err != nil {
		return none, err
	}
	created, err := actions.Nest(ctx, tx, api.GroupCreate, &wanted)
	if err != nil {
		return none, explain(err)
	}
	group, err := findGroup(ctx, tx.Call, tx, created.Group.ID)
	if err != nil {
		return none, err
	}
	if err := checkDisplayNameFree(ctx, tx, group); err != nil {
		return none, err
	}
	if err := changeMembers(ctx, tx, group, request.members); err != nil {
		return none, err
	}
	return showGroup(ctx, tx.Call, tx, group.ID, request.Memberships)
}

func groupAtVersion(ctx context.Context, tx *actions.Tx, id string, ifMatch []string) (*backend.Group, error) {
	group, err := findGroup(ctx, tx.Call, tx, id)
	if err != nil {
		return nil, err
	}
	return group, checkVersion(ifMatch, viewGroup(group).Values[scimmodel.Version])
}

func updateGroup(ctx context.Context, tx *actions.Tx, request groupRequest) (none api.SCIMResource, err error) {
	group, err := groupAtVersion(ctx, tx, request.ID, request.IfMatch)
	if err != nil {
		return none, err
	}
	resource := scimmodel.NewResource()
	if !request.Replace {
		resource = viewGroup(group)
	}
	display, externalID, err := editedGroup(resource, request.patch)
	if err != nil {
		return none, err
	}
	if was := displayName(group); display != was || externalID != group.ExternalID {
		if err := nest(ctx, tx, api.GroupUpdate, api.GroupUpdateRequest{Group: group.Name, DisplayName: &display, ExternalID: &externalID}); err != nil {
			return none, err
		}
		if group.DisplayName = display; validators.Fold(display) != validators.Fold(was) {
			if err := checkDisplayNameFree(ctx, tx, group); err != nil {
				return none, err
			}
		}
	}
	if err := changeMembers(ctx, tx, group, request.members); err != nil {
		return none, err
	}
	return showGroup(ctx, tx.Call, tx, group.ID, request.Memberships)
}

func deleteGroup(ctx context.Context, tx *actions.Tx, request *api.SCIMDeleteRequest) (none api.Empty, err error) {
	group, err := groupAtVersion(ctx, tx, request.ID, request.IfMatch)
	if err != nil {
		return none, err
	}
	return none, nest(ctx, tx, api.GroupDelete, api.GroupRequest{Group: group.Name})
}
