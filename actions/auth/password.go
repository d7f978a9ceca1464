package auth

import (
	"context"

	"golang.org/x/text/unicode/norm"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// newPassword is a main password with its slow work done.
type newPassword struct {
	hash string
	// key and wrapped are set if the user is to have encryption keys.
	key     string
	wrapped *backend.Encryption
	// mustChange makes the password temporary.
	mustChange bool
}

// preparePassword wraps key, the account's own, under the password. Given "" it
// makes a new one, if the account had one or every account is to have one.
func (s *Service) preparePassword(ctx context.Context, account *backend.Account, password, key string) (p newPassword, err error) {
	if p.key = key; key == "" && (s.options.AutoEncrypt || account.Credentials.HasEncryptionKeys()) {
		if p.key, err = newKey(); err != nil {
			return p, err
		}
	}
	if p.key != "" {
		if p.wrapped, err = s.wrapKey(ctx, p.key, password); err != nil {
			return p, err
		}
	}
	p.hash, err = s.options.Hasher.Hash(ctx, password)
	return p, err
}

// setPassword changes and saves the activity's account.
func (s *Service) setPassword(ctx context.Context, tx *actions.Tx, p newPassword, activity Activity) (api.UserReply, error) {
	account := activity.Account
	// Hooks tell a change by this time, so it must move even if the clock has not.
	account.PasswordHash, account.PasswordChangedAt = p.hash, max(backend.TimeOf(tx.Now), account.PasswordChangedAt+1)
	account.Credentials.MustChangePassword = p.mustChange
	if p.wrapped != nil {
		if err := installKey(&account.Credentials, p.wrapped, p.key); err != nil {
			return api.UserReply{}, err
		}
	}
	if err := s.report(ctx, tx, &activity); err != nil {
		return api.UserReply{}, err
	}
	return savedUser(ctx, tx, account)
}

func (s *Service) changePassword(ctx context.Context, c *actions.Call, request *api.UserChangePasswordRequest) (actions.Change[api.UserReply], error) {
	c.At("password").CheckPassword(request.Password, c.Account)
	p, err := s.prove(ctx, c, &request.Proof)
	if err != nil {
		return nil, err
	}
	if p.account.Credentials.MustChangePassword && norm.NFC.String(request.Password) == norm.NFC.String(request.CurPassword) {
		c.At("password").Fault("must differ from the temporary password")
		return nil, c.Err()
	}
	key, err := s.unwrapKey(ctx, p.account, request.CurPassword)
	if err != nil {
		return nil, err
	}
	password, err := s.preparePassword(ctx, p.account, request.Password, key)
	return proved(p, func(ctx context.Context, tx *actions.Tx) (api.UserReply, error) {
		return s.setPassword(ctx, tx, password, Activity{Type: ActivityPasswordChange, Account: tx.Account, Device: request.DeviceInfo})
	}), err
}

// Reset is a new password from a person who does not know the old one. Its faults
// go to the fields password, discard_encryption_key and those of the second factor.
type Reset struct {
	Password             string
	DiscardEncryptionKey bool
	SecondFactor         api.SecondFactor
	Device               *api.DeviceInfo
}

// PrepareReset does the slow work of a reset, for an account whose owner the
// caller identifies by other means, such as a mailed token. Run the change in the
// transaction that spends that token, and return its error as it is. It refuses a
// user who cannot sign in, and asks for the second factor.
func (s *Service) PrepareReset(ctx context.Context, c *actions.Call, account *backend.Account, reset Reset) (actions.Change[api.UserReply], error) {
	c.At("password").CheckPassword(reset.Password, account)
	guesser := Guesser{Account: account.ID, Address: deviceAddress(c, reset.Device)}
	password, err := s.prepareResetPassword(ctx, c, account, reset.Password, reset.DiscardEncryptionKey)
	return func(ctx context.Context, tx *actions.Tx) (none api.UserReply, err error) {
		present, err := tx.EditByID(ctx, account.ID)
		if err != nil {
			return none, err
		}
		if !present.CanSignIn(tx.Now) {
			return none, errLoginFailed()
		}
		if err := sameKeys(account, present); err != nil {
			return none, err
		}
		if _, err := s.passSecondFactor(ctx, tx, present, reset.SecondFactor, guesser); err != nil {
			return none, err
		}
		return s.setPassword(ctx, tx, password, Activity{Type: ActivityPasswordReset, Account: present, Device: reset.Device})
	}, err
}

func (s *Service) prepareResetPassword(ctx context.Context, c *actions.Call, account *backend.Account, password string, discard bool) (newPassword, error) {
	if err := c.Err(); err != nil {
		return newPassword{}, err
	}
	if account.Credentials.HasEncryptionKeys() && !discard {
		return newPassword{}, errWouldLoseKey("a reset", "recover the account by its answer")
	}
	return s.preparePassword(ctx, account, password, "")
}

func (s *Service) countSchemes(ctx context.Context, c *actions.Call, request *api.UserCountPasswordSchemesRequest) (api.UserCountPasswordSchemesReply, error) {
	counts, err := s.pipeline.Read().Accounts().CountByScheme(ctx, c.Tenants(request.Tenant))
	reply := api.UserCountPasswordSchemesReply{Schemes: counts, WithoutPassword: counts[""]}
	delete(counts, "")
	return reply, err
}

func errWouldLoseKey(change, instead string) error {
	refusal := accountserver.CodeConflict.Errorf("%s would lose the user's encryption key, and all data under it: %s, or set discard_encryption_key", change, instead)
	refusal.Fields = map[string][]string{"discard_encryption_key": {"must be true to replace or end the password of a user with encryption keys"}}
	return refusal
}
