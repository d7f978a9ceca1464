package federation

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/api"
	"accountserver/backend"
)

func (s *Service) oidcLogin(ctx context.Context, c *actions.Call, request *api.AuthOIDCLoginRequest) (actions.Change[api.LoginReply], error) {
	return s.login(ctx, c, api.ProviderOIDC, request.FederatedLogin, func(p *Provider) (*proof, error) {
		return s.proveOIDC(ctx, c, p, request.IDToken, request.Nonce, request.AccessToken)
	})
}

func (s *Service) samlLogin(ctx context.Context, c *actions.Call, request *api.AuthSAMLLoginRequest) (actions.Change[api.LoginReply], error) {
	return s.login(ctx, c, api.ProviderSAML, request.FederatedLogin, func(p *Provider) (*proof, error) {
		return s.proveSAML(ctx, c, p, request.SAMLResponse, request.RequestID)
	})
}

func (s *Service) ldapLogin(ctx context.Context, c *actions.Call, request *api.AuthLDAPLoginRequest) (actions.Change[api.LoginReply], error) {
	return s.login(ctx, c, api.ProviderLDAP, request.FederatedLogin, func(p *Provider) (*proof, error) {
		return s.proveLDAP(ctx, c, p, request.Login, request.Password, request.DeviceInfo)
	})
}

func (s *Service) login(ctx context.Context, c *actions.Call, kind api.ProviderType, request api.FederatedLogin, prove func(*Provider) (*proof, error)) (actions.Change[api.LoginReply], error) {
	p, err := s.loginProvider(c, request.Provider, kind)
	if err != nil {
		return nil, err
	}
	in := auth.SignIn{
		Method: auth.Method(kind), SecondFactor: request.SecondFactor, HasSecondFactor: p.SuppliesSecondFactor,
		Service: request.Service, Device: request.DeviceInfo,
	}
	in.Check(c)
	proved, err := prove(p)
	if err != nil {
		return nil, err
	}
	if _, err = findIdentity(ctx, s.pipeline.Read(), p, proved.subject); errors.Is(err, backend.ErrNotFound) {
		var linked bool
		if linked, err = s.linkExisting(ctx, c, proved); err == nil && !linked {
			err = s.createUser(ctx, c, proved)
		}
	}
	if err == nil {
		err = s.syncUser(ctx, c, proved)
	}
	return func(ctx context.Context, tx *actions.Tx) (none api.LoginReply, err error) {
		if err := proved.spend(ctx, tx); err != nil {
			return none, err
		}
		account, err := signInAccount(ctx, tx, proved)
		if err != nil {
			return none, err
		}
		return s.options.Auth.FinishSignIn(ctx, tx, account, in)
	}, err
}

// signInAccount returns the user that the subject is linked to.
func signInAccount(ctx context.Context, tx *actions.Tx, proved *proof) (account *backend.Account, err error) {
	identity, err := findIdentity(ctx, tx, proved.provider, proved.subject)
	if err == nil {
		account, err = tx.Accounts().ByID(ctx, identity.UserID)
	}
	// Another program may have moved or removed a user who is kept in LDAP.
	if errors.Is(err, backend.ErrNotFound) || err == nil && account.Tenant != proved.provider.Tenant {
		return nil, errLoginFailed()
	}
	return account, err
}

// createUser has a transaction of its own, since that of a sign-in leaves no
// audit entry and no event.
func (s *Service) createUser(ctx context.Context, c *actions.Call, proved *proof) error {
	p := proved.provider
	if p.LinkedOnly {
		return errLoginFailed()
	}
	user := p.newUser(proved.claims, s.pipeline.Now())
	if user.Name == "" && p.Type == api.ProviderOIDC {
		c.At("claims").At("name").Fault("is in none of the provider's claims: send access_token, so that they are also read from UserInfo")
	}
	account := s.options.Users.Build(c, c.At("claims"), user)
	if err := c.Err(); err != nil {
		return err
	}
	return s.pipeline.Perform(ctx, api.UserCreate.Path, func(ctx context.Context, tx *actions.Tx) error {
		if err := proved.unspent(ctx, tx); err != nil {
			return err
		}
		// Another sign-in may have got here first.
		if _, err := findIdentity(ctx, tx, p, proved.subject); !errors.Is(err, backend.ErrNotFound) {
			return err
		}
		tx.RequestID = c.RequestID
		created, err := tx.Create(ctx, account)
		if errors.Is(err, accountserver.CodeConflict) || errors.Is(err, backend.ErrDuplicate) {
			return accountserver.CodeConflict.Errorf("%s; if that user is this person, link the subject %q to it", actions.Public(err).Message, proved.subject)
		}
		if err != nil {
			return err
		}
		_, err = insertIdentity(ctx, tx, created, p, proved.subject)
		return err
	})
}
