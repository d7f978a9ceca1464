package auth

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// resourceGuesser is the Guesser.Account of a resource. Each has a count of its own.
// With the owner's count, a resource's right password would clear it, and so buy
// endless guesses at the main password.
func resourceGuesser(id string) string { return "resource " + id }

// checkResource does the same work, and gives the same answer, for every kind of failure.
func (s *Service) checkResource(ctx context.Context, c *actions.Call, request *api.AuthCheckResourceRequest) (reply api.AuthCheckResourceReply, err error) {
	address, name := clientAddress(c, c.At("remote_addr"), request.RemoteAddr), validators.Fold(request.Name)
	if !request.Type.TakesPassword() {
		c.At("type").Fault("must be dav, db or list")
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	owner, r, err := s.pipeline.CachedResource(ctx, c, request.Type, name)
	if err != nil {
		return reply, err
	}
	if r == nil || !owner.StatusInForce(r).Serves() {
		owner = nil
	}
	cl := s.newClaim(c, owner, "", address)
	if cl.guesser.Account = "typed_resource " + string(request.Type) + " " + name; cl.account != nil {
		cl.guesser.Account = resourceGuesser(r.ID)
	}
	if err := s.verify(ctx, cl, func(*backend.Account) string { return r.PasswordHash }, request.Password); err != nil {
		return reply, err
	}
	s.throttle.Clear(cl.guesser, s.pipeline.Now())
	if cl.weakHash {
		s.upgradeResourceHash(ctx, r, request.Password)
	}
	reply = api.AuthCheckResourceReply{Resource: actions.ViewResource(r), Owner: owner.Name}
	if owner.StatusInForce(r) == accountserver.ResourceReadOnly {
		reply.Resource.Status = accountserver.ResourceReadOnly
	}
	return reply, nil
}

// resourceUpgrade replaces a resource's weak hash by a strong one of the same password.
type resourceUpgrade struct {
	ResourceID string `json:"resource_id"`
	Old        string `json:"old"`
	New        string `json:"new"`
}

// upgradeResourceHash gives up on a failure, since the next good check tries again.
func (s *Service) upgradeResourceHash(ctx context.Context, r *backend.Resource, password string) {
	hash, err := s.options.Hasher.Hash(ctx, password)
	if err != nil {
		s.pipeline.Log.Debug("a hash was not upgraded", "error", err)
		return
	}
	s.resourceUpgrades.Run(ctx, resourceUpgrade{ResourceID: r.ID, Old: r.PasswordHash, New: hash})
}

// storeResourceUpgrade leaves alone a password that was changed meanwhile.
func storeResourceUpgrade(ctx context.Context, tx *actions.Tx, u resourceUpgrade) error {
	stored, err := backend.OrNil(tx.Accounts().ByResource(ctx, u.ResourceID))
	if stored == nil || stored.Resource(u.ResourceID).PasswordHash != u.Old {
		return err
	}
	account, err := tx.Edit(stored)
	if err == nil {
		account.Resource(u.ResourceID).PasswordHash = u.New
	}
	return err
}
