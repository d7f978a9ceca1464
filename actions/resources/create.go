package resources

import (
	"cmp"
	"context"
	"fmt"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxDescriptionChars = 1000

func (s *Service) prepareCreate(ctx context.Context, c *actions.Call, request *api.ResourceCreateRequest) (actions.Change[api.ResourceCreateReply], error) {
	if err := s.LoadDomains(ctx, c); err != nil {
		return nil, err
	}
	return func(ctx context.Context, tx *actions.Tx) (api.ResourceCreateReply, error) {
		return s.create(ctx, tx, request)
	}, s.Prepare(ctx, c, c.Account, request.Resources)
}

// Prepare makes the checks of new resources that look outside the database, and
// so must not be called in a transaction. It leaves faulty fields to Add.
func (s *Service) Prepare(ctx context.Context, c *actions.Call, owner *backend.Account, wanted []api.NewResource) error {
	names := map[accountserver.ResourceType][]string{}
	for _, r := range wanted[:min(len(wanted), actions.MaxResources)] {
		if kind := s.kinds[r.Type]; kind.Prepare != nil {
			if name, unfit := kind.Name(c.Rules, owner, r.Name); unfit == nil {
				names[r.Type] = append(names[r.Type], name)
			}
		}
	}
	for kind, names := range names {
		if err := s.kinds[kind].Prepare(ctx, names); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) create(ctx context.Context, tx *actions.Tx, request *api.ResourceCreateRequest) (reply api.ResourceCreateReply, err error) {
	if len(request.Resources) == 0 {
		tx.At("resources").Fault("must hold at least one resource")
	}
	had := len(tx.Account.Resources)
	s.Add(tx.Call, tx.At("resources"), tx.Account, request.Resources)
	err = tx.Save(ctx, tx.Account)
	reply.Resources = actions.ViewUser(tx.Account).Resources[had:]
	for i := 0; err == nil && i < len(reply.Resources); i++ {
		err = s.show(ctx, tx, &reply.Resources[i])
	}
	return reply, err
}

// Add appends resources and their children to an account. What is wrong with
// them, or beyond the caller, goes to the call's faults under field.
func (s *Service) Add(c *actions.Call, field actions.Field, owner *backend.Account, wanted []api.NewResource) {
	if len(owner.Resources)+countNested(wanted) > actions.MaxResources {
		field.Fault("would give the user more than %d resources", actions.MaxResources)
		return
	}
	s.addAll(c, field, owner, wanted, "")
}

func countNested(resources []api.NewResource) int {
	count := len(resources)
	for i := range resources {
		count += countNested(resources[i].Resources)
	}
	return count
}

func (s *Service) addAll(c *actions.Call, field actions.Field, owner *backend.Account, wanted []api.NewResource, parentID string) {
	for i := range wanted {
		s.addOne(c, field.Index(i), owner, &wanted[i], parentID)
	}
}

func (s *Service) addOne(c *actions.Call, field actions.Field, owner *backend.Account, wanted *api.NewResource, nestedIn string) {
	kind, ok := s.kind(field.At("type"), wanted.Type)
	if !ok {
		return
	}
	if kind.AdminOnly && !c.Caller.IsAdmin() {
		field.At("type").Deny("can be made only by an administrator")
	}
	if nestedIn != "" && wanted.ParentID != "" {
		field.At("parent_id").Fault("cannot be given for a nested resource")
	}
	r := backend.Resource{
		ID: backend.NewID(), Type: wanted.Type, ParentID: cmp.Or(nestedIn, wanted.ParentID),
		Name:        field.At("name").Take(kind.Name(c.Rules, owner, wanted.Name)),
		Description: field.At("description").Take(validators.Text(wanted.Description, maxDescriptionChars)),
	}
	changeStatus(c, &r, cmp.Or(wanted.Status, accountserver.ResourceActive))
	r.Shard = chooseShard(c, field.At("shard"), &r, checkParent(c, field, owner, &r, kind), wanted.Shard)
	r.OriginalShard = r.Shard
	owner.Resources = append(owner.Resources, r)
	kind.apply(c, field, owner, &owner.Resources[len(owner.Resources)-1], &wanted.ResourceChanges)
	if c.AsOwner() && !kind.AdminOnly {
		s.checkOwnerLimit(c, field, string(r.Type), CountOfType(owner, r.Type))
	}
	s.addAll(c, field.At("resources"), owner, wanted.Resources, r.ID)
}

// checkParent returns the resource's parent, if it has a fit one.
func checkParent(c *actions.Call, field actions.Field, owner *backend.Account, r *backend.Resource, kind Kind) *backend.Resource {
	switch parent := owner.Resource(r.ParentID); {
	case r.ParentID == "" && kind.Parent == MustHaveParent:
		field.At("parent_id").Fault("is required: a %s belongs to a web or domain resource, by this field or by nesting", r.Type)
	case r.ParentID == "":
	case kind.Parent == NoParent:
		field.At("type").Fault("is not one that can belong to another resource")
	case parent == nil || parent.Type != accountserver.ResourceWeb && parent.Type != accountserver.ResourceDomain:
		field.At("parent_id").Fault("must be one of the user's web or domain resources")
	case parent.Suspended && c.AsOwner():
		field.At("parent_id").Deny("is suspended")
	default:
		return parent
	}
	return nil
}

func chooseShard(c *actions.Call, field actions.Field, r, parent *backend.Resource, asked string) string {
	switch {
	case asked != "" && c.AsOwner():
		field.Deny("cannot be chosen by the resource's owner")
	case parent != nil:
		if asked != "" && asked != parent.Shard {
			field.Fault("must be that of its parent")
		}
		return parent.Shard
	case asked != "":
		return field.Take(c.Rules.Shard(string(r.Type), asked))
	}
	return c.Rules.PickShard(string(r.Type), r.Name)
}

// CountOfType returns how many resources of a type the account has.
func CountOfType(account *backend.Account, kind accountserver.ResourceType) (count int) {
	for i := range account.Resources {
		if account.Resources[i].Type == kind {
			count++
		}
	}
	return count
}

func (s *Service) checkOwnerLimit(c *actions.Call, field actions.Field, what string, count int) {
	if limit := s.options.OwnerLimits[what]; c.AsOwner() && count > limit {
		field.Deny(fmt.Sprintf("is over the limit: a user may give itself %d of type %s (owner_limits)", limit, what))
	}
}
