package auth

import (
	"context"
	"errors"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
	"accountserver/validators"
)

const maxServiceChars = 255

// errLoginFailed is the one answer to every wrong name, secret or status.
func errLoginFailed() error {
	return accountserver.CodeLoginFailed.Errorf("the name or a credential is wrong")
}

// claim is a person's statement, not yet verified, that it is a certain user. One
// exists for an unknown name too, so that a wrong name takes the same path as a
// wrong password.
type claim struct {
	// account is nil if there is no such user that the caller may sign in.
	account *backend.Account
	guesser Guesser
	// tenant is the caller's, in whose share of the hasher the claim is checked.
	tenant string
	// weakHash says that the password was right, and its hash is due an upgrade.
	weakHash bool
}

// newClaim takes the result of looking a user up. A user whom the caller may not
// sign in counts as unknown. That holds in the throttle too, so one tenant cannot
// lock out the users of another.
func (s *Service) newClaim(c *actions.Call, found *backend.Account, typed string, address ClientAddress) *claim {
	if found == nil || !c.Reaches(found) || !found.CanSignIn(s.pipeline.Now()) {
		return &claim{tenant: c.Caller.Tenant, guesser: Guesser{Account: "typed " + typed, Address: address}}
	}
	return &claim{account: found, tenant: c.Caller.Tenant, guesser: Guesser{Account: found.ID, Address: address}}
}

// claimByName looks up the user that a request names.
func (s *Service) claimByName(ctx context.Context, c *actions.Call, tables backend.Tables, name api.LoginName, device *api.DeviceInfo) (*claim, error) {
	address := deviceAddress(c, device)
	username, email := validators.Fold(name.Username), validators.Fold(name.Email)
	tenant := c.At("tenant").Optional(name.Tenant, validators.Label)
	if (username == "") == (email == "") {
		c.At("username").Fault("or else email is required, but not both")
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	var found *backend.Account
	var err error
	if username != "" {
		found, err = tables.Accounts().ByName(ctx, username)
	} else {
		if tenants := c.Caller.Tenants(c.Descriptor.Access.Permission); tenant == "" && len(tenants) == 1 {
			tenant = tenants[0]
		}
		var id string
		if id, err = tables.Accounts().Holder(ctx, backend.Name{Space: backend.SpaceContact, Value: email, Tenant: tenant}); err == nil {
			found, err = tables.Accounts().ByID(ctx, id)
		}
	}
	if err != nil && !errors.Is(err, backend.ErrNotFound) {
		return nil, err
	}
	typed := username
	if email != "" {
		typed = tenant + " " + email
	}
	cl := s.newClaim(c, found, typed, address)
	if cl.account != nil && tenant != "" && found.Tenant != tenant {
		// It fails as an unknown user does, and adds to the same count as with the right
		// tenant. Otherwise a delay that does not apply would show that the name is real.
		cl.account = nil
	}
	return cl, nil
}

// verify checks a secret against one of the claimed account's hashes. Without an
// account, or with "" as the hash, it does the same work and fails alike.
func (s *Service) verify(ctx context.Context, cl *claim, hashOf func(*backend.Account) string, secret string) error {
	ctx, done, err := s.throttle.watch(ctx, cl.guesser, s.pipeline.Now())
	if err != nil {
		return err
	}
	defer done()
	var hash string
	if cl.account != nil {
		hash = hashOf(cl.account)
	}
	share := pwhash.Share{Tenant: cl.tenant, Familiar: s.throttle.isFamiliar(cl.guesser)}
	result, err := s.matchHash(pwhash.WithShare(ctx, share), cl, hash, secret)
	if refusal := context.Cause(ctx); errors.Is(refusal, accountserver.CodeThrottled) {
		return refusal
	}
	if err != nil {
		return err
	}
	cl.weakHash = result.Upgrade
	return s.throttle.Judge(cl.guesser, result.OK, s.pipeline.Now())
}

func mainPassword(a *backend.Account) string { return a.PasswordHash }

// edit returns the claimed account for the transaction to change, unless its
// password has changed since it was verified. An upgrade of the hash is no change.
func (cl *claim) edit(ctx context.Context, tx *actions.Tx) (*backend.Account, error) {
	account, err := tx.EditByID(ctx, cl.account.ID)
	if errors.Is(err, backend.ErrNotFound) {
		return nil, errLoginFailed()
	}
	if err != nil {
		return nil, err
	}
	same := account.PasswordChangedAt == cl.account.PasswordChangedAt && (account.PasswordHash == cl.account.PasswordHash || cl.weakHash)
	if !same || !tx.Reaches(account) || !account.CanSignIn(tx.Now) {
		return nil, errLoginFailed()
	}
	return account, nil
}

// proof is a claim to the call's target whose cur_password was right.
type proof struct {
	*claim
	service *Service
	given   *api.Proof
}

// prove checks a request's cur_password. It first reports the call's faults, so
// that a request which cannot succeed costs no hash and counts as no guess.
func (s *Service) prove(ctx context.Context, c *actions.Call, given *api.Proof) (*proof, error) {
	p := s.newProof(c, given)
	if given.CurPassword == "" {
		c.At("cur_password").Fault("is required")
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	if err := s.verify(ctx, p.claim, mainPassword, given.CurPassword); err != nil {
		return p, err
	}
	if p.account.Credentials.MustChangePassword && !c.Descriptor.Access.PasswordChange {
		return p, accountserver.CodeForbidden.Errorf("the user's password is temporary: change it first")
	}
	return p, nil
}

// proveOrSession is prove, but lets the login session of a user who has no
// password stand for one. Otherwise a federated user could never enrol.
func (s *Service) proveOrSession(ctx context.Context, c *actions.Call, given *api.Proof) (*proof, error) {
	p := s.newProof(c, given)
	if a := p.account; a != nil && a.PasswordHash == "" && given.CurPassword == "" && ownSession(c.Caller, a) != "" {
		return p, c.Err()
	}
	return s.prove(ctx, c, given)
}

func (s *Service) newProof(c *actions.Call, given *api.Proof) *proof {
	checkFactorFields(c, given.SecondFactor)
	return &proof{s.newClaim(c, c.Account, c.Account.Name, deviceAddress(c, given.DeviceInfo)), s, given}
}

// proved returns a change that first checks the second factor, and only then runs
// change on the credentials of tx.Account.
func proved[Reply any](p *proof, change actions.Change[Reply]) actions.Change[Reply] {
	return func(ctx context.Context, tx *actions.Tx) (none Reply, err error) {
		account, err := p.edit(ctx, tx)
		if err != nil {
			return none, err
		}
		if err := sameKeys(p.account, account); err != nil {
			return none, err
		}
		if _, err := p.service.passSecondFactor(ctx, tx, account, p.given.SecondFactor, p.guesser); err != nil {
			return none, err
		}
		return change(ctx, tx)
	}
}

// serviceName returns the form in which the names of services are compared.
func serviceName(c *actions.Call, name string) string {
	return strings.ToLower(strings.TrimSpace(c.At("service").Take(validators.Text(name, maxServiceChars))))
}
