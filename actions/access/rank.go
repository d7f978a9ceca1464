package access

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// checkRank is the pipeline's one check of rank: the caller must hold what the user
// holds. To shut the user out, only part of that counts. To open a way in, all of
// it does, with all that is held by the users whose mail it receives.
func checkRank(ctx context.Context, tx *actions.Tx, effect api.Effect, account *backend.Account) error {
	r, err := newRanking(ctx, tx, effect)
	if err != nil {
		return err
	}
	return r.check(ctx, account)
}

// ranking judges users for one effect, against the caller as the transaction finds it.
type ranking struct {
	tx     *actions.Tx
	caller *actions.Caller
	effect api.Effect
	// leavingTenant says that the change also moves its user out of its tenant.
	leavingTenant bool
}

func newRanking(ctx context.Context, tx *actions.Tx, effect api.Effect) (*ranking, error) {
	caller, err := presentCaller(ctx, tx)
	return &ranking{tx: tx, caller: caller, effect: effect}, err
}

func (r *ranking) check(ctx context.Context, account *backend.Account) error {
	if r.effect == api.EffectShutOut {
		if account.ID == r.caller.UserID {
			return nil
		}
		return r.judge(ctx, account, false)
	}
	if r.effect == api.EffectOpen {
		if err := MustStandOnSecondFactor(ctx, r.tx); err != nil {
			return err
		}
	}
	if free, err := r.holdsEverything(ctx); free || err != nil {
		return err
	}
	return r.walk(ctx).fromUser(ctx, account, false)
}

// holdsEverything spares the walk for an administrator, unless its credential is
// one that must not open its own user.
func (r *ranking) holdsEverything(ctx context.Context) (bool, error) {
	if !r.caller.IsAdmin() {
		return false, nil
	}
	if r.caller.UserID == "" {
		return true, nil
	}
	limited, err := r.limited(ctx)
	return !limited, err
}

func (r *ranking) walk(ctx context.Context) *mailWalk {
	w := newMailWalk(r.tx.Call, r.tx, func(user *backend.Account, byMail bool) error { return r.judge(ctx, user, byMail) })
	w.caller = r.caller
	return w
}

// limited reports whether the caller's credential has less than its user, or ends
// sooner. By a new password or address it would get the rest.
func (r *ranking) limited(ctx context.Context) (bool, error) {
	if confined(r.caller) {
		return true, nil
	}
	end, err := latestExpiry(ctx, r.tx, r.caller.UserID)
	return end != 0, err
}

// confined reports whether a credential carries only a part of its user's rights.
func confined(caller *actions.Caller) bool {
	return !caller.Lists(accountserver.PermissionAdmin) || issued(caller) || caller.ByPassword
}

// judge compares one user's own holdings. byMail says that the user is not the
// target, but one whose mail the target receives.
func (r *ranking) judge(ctx context.Context, user *backend.Account, byMail bool) error {
	if r.tx.Proved(user.ID) {
		return errSkipMail
	}
	if user.ID == r.caller.UserID {
		switch limited, err := r.limited(ctx); {
		case err != nil:
			return err
		case !limited:
			return errSkipMail
		case r.effect == api.EffectOpen:
			return accountserver.CodeForbidden.Errorf("a credential that is narrowed or expires cannot open a way in to its own user: sign in")
		}
	}
	if r.caller.IsAdmin() {
		return nil
	}
	held, err := holdingsOf(ctx, r.tx, user, r.tx.Now, r.leavingTenant && !byMail)
	if err != nil {
		return err
	}
	for _, h := range held {
		if r.effect == api.EffectShutOut && !h.guardsAgainstShutOut {
			continue
		}
		switch has, err := h.heldBy(ctx, r.tx, r.caller); {
		case err != nil:
			return err
		case has:
		case byMail:
			// The other user may be in a tenant of which the caller knows nothing.
			return accountserver.CodeForbidden.Errorf("this would give the caller the mail that resets a user who holds more than it does")
		default:
			return accountserver.CodeForbidden.Errorf("the user %s", h.describe(r.caller))
		}
	}
	return nil
}

// mustHoldAllOf refuses a caller who lacks any permission of a group or a principal.
// Changing one hands its permissions on, so those of applications count too.
func mustHoldAllOf(ctx context.Context, tx *actions.Tx, kind backend.SubjectKind, subjectID string) error {
	rights, err := rightsOf(ctx, tx, subjectID)
	if err != nil {
		return err
	}
	var held []holding
	for permission, scopes := range rights {
		for scope := range scopes {
			held = append(held, holding{permission: permission, scope: scope})
		}
	}
	return mustHold(ctx, tx, string(kind), held...)
}

// mustHold refuses a caller who lacks one of the holdings of the thing that it changes.
func mustHold(ctx context.Context, tx *actions.Tx, thing string, held ...holding) error {
	for _, h := range held {
		if has, err := h.heldBy(ctx, tx, tx.Caller); err != nil {
			return err
		} else if !has {
			return accountserver.CodeForbidden.Errorf("the %s %s", thing, h.describe(tx.Caller))
		}
	}
	return nil
}

// mustHoldGrants refuses a caller who could not revoke each of the grants that its change ends.
func mustHoldGrants(ctx context.Context, tx *actions.Tx, thing string, filter backend.GrantFilter) error {
	if tx.Caller.IsAdmin() {
		return nil
	}
	grants, err := tx.Grants().List(ctx, filter, backend.Span{})
	for _, grant := range grants {
		if !tx.Caller.CanIn(grant.Permission, grantScope(&grant)) {
			return accountserver.CodeForbidden.Errorf("the %s has a grant of the permission %s, which the caller lacks", thing, grant.Permission)
		}
	}
	return err
}

// mustHoldAllOfPrincipal counts the host's principal as an administrator always,
// since the host may make it one again.
func mustHoldAllOfPrincipal(ctx context.Context, tx *actions.Tx, principal *backend.Principal) error {
	if principal.Name == hostPrincipal {
		if err := mustHold(ctx, tx, "principal", holding{permission: accountserver.PermissionAdmin}); err != nil {
			return err
		}
	}
	return mustHoldAllOf(ctx, tx, backend.SubjectPrincipal, principal.ID)
}
