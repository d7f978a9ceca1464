package auth

import (
	"context"

	"accountserver/actions"
	"accountserver/actions/resources"
	"accountserver/actions/users"
	"accountserver/api"
	"accountserver/backend"
)

// ResourcePasswordObserver is given a resource's new password in clear text, inside
// the transaction that sets it. That is for a server that keeps hashes of its own.
type ResourcePasswordObserver func(ctx context.Context, tx *actions.Tx, r *backend.Resource, password string) error

// OnResourcePassword adds an observer of resources' new passwords.
func (s *Service) OnResourcePassword(observer ResourcePasswordObserver) {
	s.resourceObservers = append(s.resourceObservers, observer)
}

func (s *Service) handleResourcePasswords(p *actions.Pipeline) {
	s.resourceUpgrades = actions.NewDeferredWrite(p, "upgrade resource hash", storeResourceUpgrade)
	p.AddCredentialKind(actions.CredentialKind{Name: kindResourcePassword, List: listResourcePasswords, Revoke: revokeResourcePasswords})
	actions.HandleRead(p, api.AuthCheckResource, s.checkResource)
	actions.HandleSlowWrite(p, api.ResourceSetPassword, s.setResourcePassword)
	actions.HandleSlowWrite(p, api.ResourceResetPassword, s.resetResourcePassword)
}

func (s *Service) setResourcePassword(ctx context.Context, c *actions.Call, request *api.ResourceSetPasswordRequest) (actions.Change[api.ResourceReply], error) {
	c.At("password").CheckPassword(request.Password, c.Account)
	return s.prepareResourcePassword(ctx, c, request.ResourceID, request.Password)
}

func (s *Service) resetResourcePassword(ctx context.Context, c *actions.Call, request *api.ResourceRequest) (actions.Change[api.ResourceResetPasswordReply], error) {
	generated := users.GeneratePassword(c.Rules)
	change, err := s.prepareResourcePassword(ctx, c, request.ResourceID, generated)
	return func(ctx context.Context, tx *actions.Tx) (api.ResourceResetPasswordReply, error) {
		_, err := change(ctx, tx)
		return api.ResourceResetPasswordReply{Password: generated}, err
	}, err
}

func (s *Service) prepareResourcePassword(ctx context.Context, c *actions.Call, id, password string) (actions.Change[api.ResourceReply], error) {
	if kind := c.Account.Resource(id).Type; !kind.TakesPassword() {
		c.At("resource_id").Fault("is a resource of type %s, and only dav, db and list have a password", kind)
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	hash, err := s.options.Hasher.Hash(ctx, password)
	return func(ctx context.Context, tx *actions.Tx) (none api.ResourceReply, err error) {
		r, err := resources.Edit(tx, id)
		if err != nil {
			return none, err
		}
		r.SetPassword(hash, tx.Now)
		for _, observer := range s.resourceObservers {
			if err := observer(ctx, tx, r, password); err != nil {
				return none, err
			}
		}
		tx.AfterCommit(func() { s.throttle.reset(resourceGuesser(id), tx.Now) })
		return s.options.Resources.Saved(ctx, tx, id)
	}, err
}

func listResourcePasswords(_ context.Context, _ backend.Tables, account *backend.Account) (ways []api.WayIn, err error) {
	for _, r := range account.Resources {
		if r.PasswordHash != "" {
			ways = append(ways, api.WayIn{ID: r.ID, Name: string(r.Type) + " " + r.Name, CreatedAt: r.PasswordChangedAt.Std()})
		}
	}
	return ways, nil
}

func revokeResourcePasswords(_ context.Context, tx *actions.Tx, account *backend.Account) error {
	for i := range account.Resources {
		if r := &account.Resources[i]; r.PasswordHash != "" {
			r.SetPassword("", tx.Now)
		}
	}
	return nil
}
