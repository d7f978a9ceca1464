package federation

import (
	"context"
	"errors"
	"maps"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/actions/users"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// syncAction is the name under which the changes are audited.
const syncAction = "identity/sync"

// SyncRules say what each sign-in brings up to date. The zero value changes nothing.
type SyncRules struct {
	// Fields has any of display_name, first_name, last_name, email and attributes.
	Fields []string
	// GroupsClaim is the claim that lists the person's groups at the provider.
	GroupsClaim string
	// Groups has, for a group's name, the values of that claim of which any makes a member.
	Groups map[string][]string
}

// syncUser runs before the sign-in's own transaction, which leaves no audit entry, and
// which must see the groups: one of them may require a second factor.
func (s *Service) syncUser(ctx context.Context, c *actions.Call, proved *proof) error {
	p := proved.provider
	if len(p.Sync.Fields)+len(p.Sync.Groups) == 0 {
		// The rule that made a membership may have been removed since.
		if has, err := hasMembershipFrom(ctx, s.pipeline.Read(), proved); !has {
			return err
		}
	}
	return s.pipeline.Perform(ctx, syncAction, func(ctx context.Context, tx *actions.Tx) error {
		if err := proved.unspent(ctx, tx); err != nil {
			return err
		}
		account, err := signInAccount(ctx, tx, proved)
		if err != nil {
			return err
		}
		if !account.CanSignIn(tx.Now) {
			return errLoginFailed()
		}
		tx.RequestID = c.RequestID
		u := &syncer{service: s, tx: tx, provider: p, claims: proved.claims, account: account}
		if err := u.syncFields(ctx); err != nil {
			return err
		}
		return u.syncGroups(ctx)
	})
}

func hasMembershipFrom(ctx context.Context, tables backend.Tables, proved *proof) (bool, error) {
	identity, err := backend.OrNil(findIdentity(ctx, tables, proved.provider, proved.subject))
	if identity == nil {
		return false, err
	}
	memberships, err := tables.Members().List(ctx, backend.MemberFilter{UserID: &identity.UserID}, backend.Span{})
	return slices.ContainsFunc(memberships, func(member backend.Member) bool { return member.Source == proved.provider.Name }), err
}

// syncer brings one user up to date.
type syncer struct {
	service  *Service
	tx       *actions.Tx
	provider *Provider
	claims   Claims
	account  *backend.Account
}

// skip logs a change that the rules refuse. It must not keep the person from signing in.
func (u *syncer) skip(what string, cause error) {
	u.tx.AfterCommit(func() {
		u.service.pipeline.Log.Warn("a claim was not applied", "provider", u.provider.Name, "request_id", u.tx.RequestID, "to", what, "code", actions.Public(cause).Code)
	})
}

// syncFields leaves alone a field whose claim is absent, since a token may carry only some.
func (u *syncer) syncFields(ctx context.Context) error {
	account, claimed := u.account, u.provider.newUser(u.claims, u.tx.Now)
	update := api.UserUpdateRequest{Username: account.Name, Attributes: map[string]*string{}}
	differs := false
	take := func(field, have, claim string, check func(string) (string, error)) *string {
		if claim == "" || !slices.Contains(u.provider.Sync.Fields, field) {
			return nil
		}
		value, err := check(claim)
		if err != nil {
			u.skip(field, accountserver.CodeInvalid.Errorf("%s", err))
		}
		if err != nil || value == have {
			return nil
		}
		differs = true
		return &value
	}
	update.DisplayName = take("display_name", account.DisplayName, claimed.DisplayName, users.PersonName)
	update.FirstName = take("first_name", account.FirstName, claimed.FirstName, users.PersonName)
	update.LastName = take("last_name", account.LastName, claimed.LastName, users.PersonName)
	for name, claim := range claimed.Attributes {
		if value := take("attributes", account.Attributes[name], claim, validators.AttributeValue); value != nil {
			update.Attributes[name] = value
		}
	}
	if claimed.EmailVerified {
		if address := take("email", account.Email, claimed.Email, validators.ContactAddress); address != nil {
			if free, err := u.mayHaveAddress(ctx, *address); err != nil {
				return err
			} else if free {
				update.Email, update.EmailVerified = address, new(true)
			}
		}
	}
	if !differs {
		return nil
	}
	return u.try(ctx, "fields", func() error {
		_, err := actions.Nest(ctx, u.tx, api.UserUpdate, &update)
		return err
	})
}

// mayHaveAddress keeps claims from choosing where a protected user's reset mail goes.
func (u *syncer) mayHaveAddress(ctx context.Context, address string) (bool, error) {
	holds, err := access.HoldsAnything(ctx, u.tx, u.account)
	if holds {
		u.skip("email", actions.Lacks(accountserver.PermissionAdmin))
	}
	if holds || err != nil {
		return false, err
	}
	err = actions.CheckFree(ctx, u.tx, backend.Name{Space: backend.SpaceContact, Value: address, Tenant: u.account.Tenant}, u.tx.Now)
	if errors.Is(err, accountserver.CodeConflict) {
		u.skip("email", err)
		return false, nil
	}
	return err == nil, err
}

// try undoes and skips a step that the rules refuse. Any other failure fails the sign-in.
func (u *syncer) try(ctx context.Context, what string, step func() error) error {
	outer := u.tx.Call
	u.tx.Call = outer.Fork()
	err := u.tx.Try(ctx, step)
	if u.tx.Call = outer; err == nil {
		return nil
	}
	switch actions.Public(err).Code {
	case accountserver.CodeInvalid, accountserver.CodeConflict, accountserver.CodeNotFound, accountserver.CodeForbidden:
		u.skip(what, err)
		return nil
	}
	return err
}

// syncGroups ends only the memberships that this provider's claims made. An absent claim
// lists no group: that is how most providers say so.
func (u *syncer) syncGroups(ctx context.Context) error {
	rules, user := u.provider.Sync, []*backend.Account{u.account}
	wanted := map[string]bool{}
	for name, values := range rules.Groups {
		if slices.ContainsFunc(values, func(value string) bool { return slices.Contains(u.claims[rules.GroupsClaim], value) }) {
			wanted[name] = true
		}
	}
	memberships, err := u.tx.Members().List(ctx, backend.MemberFilter{UserID: &u.account.ID}, backend.Span{})
	if err != nil {
		return err
	}
	change := func(name string, members access.MemberChange) error {
		return u.try(ctx, "group "+name, func() error { return access.ChangeMembers(ctx, u.tx, name, members) })
	}
	for _, member := range memberships {
		if len(wanted) == 0 && member.Source != u.provider.Name {
			continue
		}
		group, err := u.tx.Groups().Get(ctx, backend.GroupFilter{ID: &member.GroupID})
		if err == nil && !wanted[group.Name] && member.Source == u.provider.Name {
			err = change(group.Name, access.MemberChange{Remove: user})
		}
		if err != nil {
			return err
		}
		delete(wanted, group.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		if err := change(name, access.MemberChange{Add: user, Source: u.provider.Name}); err != nil {
			return err
		}
	}
	return nil
}
