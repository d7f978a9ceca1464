package resources

import (
	"cmp"
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// editResource returns the call's target, unless an owner must keep off it. A
// site's suspension covers its children: a WebDAV login opens the same folder.
func editResource(tx *actions.Tx, id string) (*backend.Resource, error) {
	r := tx.Account.Resource(id)
	for _, covering := range []*backend.Resource{r, tx.Account.Resource(r.ParentID)} {
		if covering != nil && covering.Suspended && tx.AsOwner() {
			return nil, accountserver.CodeForbidden.Errorf("%s is suspended, which its owner cannot undo", covering.Name)
		}
	}
	return r, nil
}

// Edit is for a call of another topic that changes its target resource. It refuses
// an owner whose resource is suspended.
func Edit(tx *actions.Tx, id string) (*backend.Resource, error) { return editResource(tx, id) }

// Saved stores what such a call has changed, and returns its reply.
func (s *Service) Saved(ctx context.Context, tx *actions.Tx, id string) (api.ResourceReply, error) {
	return s.saved(ctx, tx, id)
}

func (s *Service) saved(ctx context.Context, tx *actions.Tx, id string) (api.ResourceReply, error) {
	if err := tx.Save(ctx, tx.Account); err != nil {
		return api.ResourceReply{}, err
	}
	return s.view(ctx, tx, tx.Account, id)
}

func (s *Service) update(ctx context.Context, tx *actions.Tx, request *api.ResourceUpdateRequest) (api.ResourceReply, error) {
	r, err := editResource(tx, request.ResourceID)
	if err != nil {
		return api.ResourceReply{}, err
	}
	if request.Description != nil {
		r.Description = tx.At("description").Take(validators.Text(*request.Description, maxDescriptionChars))
	}
	if kind, ok := s.kind(tx.At("resource_id"), r.Type); ok {
		kind.apply(tx.Call, tx.At(""), tx.Account, r, &request.ResourceChanges)
	}
	return s.saved(ctx, tx, r.ID)
}

func (s *Service) setStatus(ctx context.Context, tx *actions.Tx, request *api.ResourceSetStatusRequest) (api.ResourceReply, error) {
	r, err := editResource(tx, request.ResourceID)
	if err != nil {
		return api.ResourceReply{}, err
	}
	changeStatus(tx.Call, r, request.Status)
	return s.saved(ctx, tx, r.ID)
}

// changeStatus leaves it to the save to keep a disabled user's resource inactive.
func changeStatus(c *actions.Call, r *backend.Resource, status accountserver.ResourceStatus) {
	r.Status, r.ResumeStatus = status, ""
	r.Suspended = status != accountserver.ResourceActive && !c.AsOwner()
}

// family returns a resource and its children.
func family(account *backend.Account, rootID string) (members []*backend.Resource) {
	for i := range account.Resources {
		if r := &account.Resources[i]; r.ID == rootID || r.ParentID == rootID {
			members = append(members, r)
		}
	}
	return members
}

func (s *Service) move(ctx context.Context, tx *actions.Tx, request *api.ResourceMoveRequest) (reply api.ResourceMoveReply, err error) {
	named := tx.Account.Resource(request.ResourceID)
	root := cmp.Or(tx.Account.Resource(named.ParentID), named)
	shard := tx.At("shard").Take(tx.Rules.Shard(string(root.Type), request.Shard))
	copied := copiedDatabases(tx, root, request.CopiedDatabases)
	for _, r := range family(tx.Account, root.ID) {
		// A child's service is asked only if it has shards of its own.
		if service := string(r.Type); shard != "" && tx.Rules.HasShards(service) {
			tx.At("shard").Take(tx.Rules.Shard(service, shard))
		}
		if move := s.kinds[r.Type].Move; move != nil && shard != r.Shard && tx.Err() == nil {
			if err := move(ctx, tx, r, shard, request.DataMoved && copied[r.ID]); err != nil {
				return reply, err
			}
		}
		r.Shard = shard
		reply.MovedIDs = append(reply.MovedIDs, r.ID)
	}
	return reply, nil
}

// copiedDatabases returns the ids of the databases that a move names. It takes names,
// since the owner may have added a database after the caller copied the others.
func copiedDatabases(tx *actions.Tx, root *backend.Resource, names []string) map[string]bool {
	copied := map[string]bool{}
	for i, name := range names {
		r := tx.Account.ResourceNamed(accountserver.ResourceDatabase, validators.Fold(name))
		if r == nil || r.ParentID != root.ID {
			tx.At("copied_databases").Index(i).Fault("is not a database of %s", root.Name)
			break
		}
		copied[r.ID] = true
	}
	return copied
}

func remove(_ context.Context, tx *actions.Tx, request *api.ResourceRequest) (reply api.ResourceDeleteReply, err error) {
	for _, r := range family(tx.Account, request.ResourceID) {
		if _, err := editResource(tx, r.ID); err != nil {
			return reply, err
		}
		if r.Type == accountserver.ResourceDomain && tx.AsOwner() {
			return reply, accountserver.CodeForbidden.Errorf("a domain cannot be deleted by its owner")
		}
		if mailbox := r.Settings.Email; mailbox != nil && (mailbox.SendDisabled || mailbox.ReceiveDisabled) && tx.AsOwner() {
			// The owner could make it again without the restriction.
			return reply, accountserver.CodeForbidden.Errorf("a mailbox that may not send or receive cannot be deleted by its owner")
		}
		reply.DeletedIDs = append(reply.DeletedIDs, r.ID)
	}
	tx.Account.Resources = slices.DeleteFunc(tx.Account.Resources, func(r backend.Resource) bool {
		return slices.Contains(reply.DeletedIDs, r.ID)
	})
	return reply, nil
}
