package actions

import (
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// maxKeyBytes is more than any stored name or id has.
const maxKeyBytes = 255

// admit applies the part of the access rule that needs no target.
func (c *Call) admit() error {
	access, caller := c.Descriptor.Access, c.Caller
	switch {
	case caller.PasswordChangeOnly && !access.PasswordChange:
		return accountserver.CodeForbidden.Errorf("this login session can only change the password")
	case caller.EnrolmentOnly && !caller.PasswordChangeOnly && !access.Enrolment:
		return accountserver.CodeForbidden.Errorf("this login session can only enrol a second factor")
	case caller.ByPassword && !access.ByPassword:
		return accountserver.CodeForbidden.Errorf("a password alone is not enough for this call: sign in")
	case access.AnyCaller, c.mayOwn(), caller.Can(access.Permission, ""):
		return nil
	case (access.Scoped || c.Descriptor.Target != "") && caller.CanSomewhere(access.Permission):
		return nil
	}
	return Lacks(access.Permission)
}

func (c *Call) mayOwn() bool {
	access := c.Descriptor.Access
	return access.Owner && c.Caller.UserID != "" && c.Caller.Lists(access.Permission)
}

// Lacks is the refusal of a caller who does not hold a permission.
func Lacks(permission accountserver.Permission) error {
	return accountserver.CodeForbidden.Errorf("this needs the permission %s", permission)
}

// Reaches reports whether the call's access rule lets the caller at an account.
// A call without a target uses it on the account behind what it finds.
func (c *Call) Reaches(account *backend.Account) bool { return c.reaches(userOf(account)) }

// targetUser is all that an access rule asks about an account.
type targetUser struct{ id, tenant string }

// userOf takes nil for an account that was not found.
func userOf(account *backend.Account) targetUser {
	if account == nil {
		return targetUser{}
	}
	return targetUser{account.ID, account.Tenant}
}

func (c *Call) reaches(user targetUser) bool {
	return c.Caller.Can(c.Descriptor.Access.Permission, user.tenant) ||
		c.reachedByGroup != "" && c.reachedByGroup == user.id || c.mayOwn() && user.id == c.Caller.UserID
}

// Manages reports whether the caller holds the call's permission everywhere, as
// a user who has only what is its own does not.
func (c *Call) Manages() bool { return c.Caller.Can(c.Descriptor.Access.Permission, "") }

// Hidden is the answer for a thing that is missing or out of the caller's
// reach. The two get the same one, so that the caller cannot tell them apart.
func (c *Call) Hidden(thing string) error {
	if permission := c.Descriptor.Access.Permission; !c.Descriptor.Access.AnyCaller && !c.Caller.CanSomewhere(permission) {
		return Lacks(permission)
	}
	return accountserver.CodeNotFound.Errorf("no such %s", thing)
}

// authorise judges the outcome of looking for the call's target.
func (c *Call) authorise(ctx context.Context, tables backend.Tables, account *backend.Account, err error) error {
	if err = c.judgeTarget(ctx, tables, userOf(account), err); err == nil {
		c.Account, c.Username = account, account.Name
	}
	return err
}

func (c *Call) judgeTarget(ctx context.Context, tables backend.Tables, user targetUser, err error) error {
	if err == nil {
		err = c.reachThroughGroups(ctx, tables, user)
	}
	if errors.Is(err, backend.ErrNotFound) || err == nil && !c.reaches(user) {
		if c.Descriptor.Target == api.TargetResource {
			return c.Hidden("resource")
		}
		return c.Hidden("user")
	}
	return err
}

// reachThroughGroups sets reachedByGroup. A group that is disabled gives nothing.
func (c *Call) reachThroughGroups(ctx context.Context, tables backend.Tables, user targetUser) error {
	c.reachedByGroup = ""
	permission := c.Descriptor.Access.Permission
	if c.Caller.Can(permission, user.tenant) {
		return nil
	}
	under := c.Caller.groupsUnder(permission)
	if len(under) == 0 {
		return nil
	}
	memberships, err := tables.Members().List(ctx, backend.MemberFilter{UserID: &user.id}, backend.Span{})
	for _, member := range memberships {
		if !slices.Contains(under, member.GroupID) {
			continue
		}
		group, err := tables.Groups().Get(ctx, backend.GroupFilter{ID: &member.GroupID})
		if err == nil && !group.Disabled {
			c.reachedByGroup = user.id
		}
		if err != nil || !group.Disabled {
			return err
		}
	}
	return err
}

// accountKey is one way to find an account.
type accountKey struct {
	target api.Target
	value  string
}

func (c *Call) targetKey() accountKey { return accountKey{c.Descriptor.Target, c.target} }

func (k accountKey) find(ctx context.Context, tables backend.Tables) (*backend.Account, error) {
	switch {
	case len(k.value) > maxKeyBytes && k.target != byResourceName, len(k.value) > 2*maxKeyBytes:
		return nil, backend.ErrNotFound
	case k.target == api.TargetResource:
		return tables.Accounts().ByResource(ctx, k.value)
	case k.target == byResourceName:
		return findByResourceName(ctx, tables, k.value)
	default:
		return tables.Accounts().ByName(ctx, k.value)
	}
}

// Tenants confines a list to the tenants in which the caller holds the call's
// permission, and to the one in the request's field "tenant" unless that is "".
func (c *Call) Tenants(asked string) []string {
	permission := c.Descriptor.Access.Permission
	if asked == "" {
		return c.Caller.Tenants(permission)
	}
	if tenant := c.At("tenant").Take(validators.Label(asked)); c.Caller.Can(permission, tenant) {
		return []string{tenant}
	}
	return []string{}
}

// EditOther is Edit for a second user that a call with a target changes. The caller must
// hold the call's permission over that user too. Rank is checked when it is saved.
func (tx *Tx) EditOther(ctx context.Context, username string) (*backend.Account, error) {
	account, err := accountKey{api.TargetUser, validators.Fold(username)}.find(ctx, tx)
	other := *tx.Call
	if err == nil {
		err = other.reachThroughGroups(ctx, tx, userOf(account))
	}
	if errors.Is(err, backend.ErrNotFound) || err == nil && !other.Reaches(account) {
		return nil, tx.Hidden("user")
	} else if err != nil {
		return nil, err
	}
	return tx.Edit(account)
}
