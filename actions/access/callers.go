package access

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// KeyPrefix begins every API key, so that one is known for what it is.
const KeyPrefix = "acsk_"

// How Caller.Credential begins, for each kind that this package tells apart.
const (
	keyCredential     = "key:"
	bindingCredential = "binding:"
	sessionCredential = "session:"
	ticketCredential  = "sso"
)

// keyUseInterval is the least time between two writes of a key's last use.
const keyUseInterval = time.Hour

// UserCaller returns a user as a caller, with its present rights, for the
// identifier of a credential to complete. It refuses a user who cannot sign in.
func UserCaller(ctx context.Context, p *actions.Pipeline, account *backend.Account) (*actions.Caller, error) {
	return userCaller(ctx, p.Read(), account, p.Now())
}

func userCaller(ctx context.Context, tables backend.Tables, account *backend.Account, now time.Time) (*actions.Caller, error) {
	if !account.CanSignIn(now) {
		return nil, errNotActive()
	}
	rights, err := userRights(ctx, tables, account)
	return &actions.Caller{
		Actor: "user:" + account.Name, UserID: account.ID, Username: account.Name, Tenant: account.Tenant, Rights: rights,
		Expires: account.ExpiresAt.Std(), Tags: []cache.Tag{RightsTag, actions.AccountTag(account.Name)},
	}, err
}

func errNotActive() error {
	return accountserver.CodeUnauthenticated.Errorf("the caller's account is not active")
}

// subjectCaller is UserCaller for the user or principal with this id. One that
// is gone or disabled is unauthenticated.
func subjectCaller(ctx context.Context, tables backend.Tables, kind backend.SubjectKind, id string, now time.Time) (*actions.Caller, error) {
	if kind == backend.SubjectUser {
		account, err := tables.Accounts().ByID(ctx, id)
		if err != nil {
			return nil, unknownCaller(err, "account")
		}
		return userCaller(ctx, tables, account, now)
	}
	principal, err := tables.Principals().Get(ctx, backend.PrincipalFilter{ID: &id})
	if err != nil || principal.Disabled {
		return nil, unknownCaller(err, "principal")
	}
	rights, err := rightsOf(ctx, tables, id)
	return &actions.Caller{
		Actor: "principal:" + principal.Name, PrincipalID: id, Tenant: principal.Tenant,
		Rights: rights, Tags: []cache.Tag{RightsTag},
	}, err
}

// unknownCaller refuses a thing that was disabled or not found, and passes on
// any other error.
func unknownCaller(err error, thing string) error {
	if err != nil && !errors.Is(err, backend.ErrNotFound) {
		return err
	}
	return accountserver.CodeUnauthenticated.Errorf("the caller's %s is unknown, revoked or disabled", thing)
}

func (s *Service) identifyKey(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	return s.keyCaller(ctx, backend.APIKeyFilter{Digest: new(secrets.Digest(credential.Bearer))})
}

func (s *Service) resumeKey(ctx context.Context, id string, _ actions.SavedCaller) (*actions.Caller, error) {
	return s.keyCaller(ctx, backend.APIKeyFilter{ID: &id})
}

func (s *Service) keyCaller(ctx context.Context, filter backend.APIKeyFilter) (*actions.Caller, error) {
	tables := s.pipeline.Read()
	key, err := tables.APIKeys().Get(ctx, filter)
	if err != nil || key.Disabled {
		return nil, unknownCaller(err, "API key")
	}
	caller, err := subjectCaller(ctx, tables, key.SubjectKind, key.SubjectID, s.pipeline.Now())
	if err != nil {
		return nil, err
	}
	caller.Credential, caller.Only, caller.Used = keyCredential+key.ID, narrowing(key), s.useRecorder(key)
	caller.ExpireBy(key.ExpiresAt.Std())
	return caller, nil
}

// narrowing is a key's permissions in the form of Caller.Only.
func narrowing(key *backend.APIKey) []accountserver.Permission {
	if !key.Narrowed {
		return nil
	}
	return append([]accountserver.Permission{}, key.Permissions.V...)
}

type keyUse struct {
	ID   string       `json:"id"`
	Time backend.Time `json:"time"`
}

func (s *Service) useRecorder(key *backend.APIKey) func(time.Time) {
	var recorded atomic.Int64
	recorded.Store(int64(key.LastUsedAt))
	return func(now time.Time) {
		// The exact time of a panel's call could be that of a user's sign-in.
		now = now.Truncate(keyUseInterval)
		last := recorded.Load()
		if now.UnixMilli()-last >= keyUseInterval.Milliseconds() && recorded.CompareAndSwap(last, now.UnixMilli()) {
			s.keyUses.Run(context.Background(), keyUse{key.ID, backend.TimeOf(now)})
		}
	}
}

func storeKeyUse(ctx context.Context, tx *actions.Tx, use keyUse) error {
	key, err := tx.APIKeys().Get(ctx, backend.APIKeyFilter{ID: &use.ID})
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	if err != nil || key.LastUsedAt >= use.Time {
		return err
	}
	key.LastUsedAt = use.Time
	return tx.APIKeys().Update(ctx, key)
}

func (s *Service) identifyTicket(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	ticket, err := s.options.Tickets.Verify(credential.Bearer, s.pipeline.Now())
	if err != nil {
		return nil, accountserver.CodeUnauthenticated.Errorf("not an API key or a valid SSO ticket: %s", err)
	}
	return s.ticketCaller(ctx, validators.Fold(strings.ToValidUTF8(ticket.User, "\uFFFD")), ticket.Admin, ticket.Expires)
}

func (s *Service) resumeTicket(ctx context.Context, _ string, saved actions.SavedCaller) (*actions.Caller, error) {
	return s.ticketCaller(ctx, strings.TrimPrefix(saved.Actor, "user:"), saved.Admin, saved.Expires.Std())
}

func (s *Service) ticketCaller(ctx context.Context, name string, admin bool, expires time.Time) (*actions.Caller, error) {
	caller := &actions.Caller{Actor: "user:" + name, Rights: actions.Rights{}, Tags: []cache.Tag{actions.AccountTag(name)}}
	account, err := s.pipeline.CachedAccount(ctx, name)
	renamed := errors.Is(err, backend.ErrNotFound)
	if renamed {
		account, err = formerHolder(ctx, s.pipeline.Read(), name)
	}
	switch now := s.pipeline.Now(); {
	case err != nil:
	case admin && shutOutByTenant(account, now):
		caller.Tags = append(caller.Tags, actions.AccountTag(account.Name))
	case renamed && !account.CanSignIn(now):
		err = errNotActive()
	case renamed:
		// The ticket does not open the account, but must stop when the account does.
		caller.Tags = append(caller.Tags, actions.AccountTag(account.Name))
		caller.ExpireBy(account.ExpiresAt.Std())
	default:
		caller, err = UserCaller(ctx, s.pipeline, account)
	}
	if err != nil && !errors.Is(err, backend.ErrNotFound) {
		return nil, err
	}
	caller.Credential = ticketCredential
	caller.ExpireBy(expires)
	if admin {
		caller.Conferred = actions.Rights{accountserver.PermissionAdmin: {actions.Scope{}: true}}
		caller.Rights.Add(accountserver.PermissionAdmin, actions.Scope{})
	}
	return caller, nil
}

// formerHolder returns the user who gave up a name in a rename, or ErrNotFound.
func formerHolder(ctx context.Context, tables backend.Tables, name string) (*backend.Account, error) {
	former, err := tables.FormerNames().Get(ctx, backend.FormerNameFilter{Name: &name})
	if err != nil {
		return nil, err
	}
	return tables.Accounts().ByID(ctx, former.UserID)
}

// shutOutByTenant reports whether an account cannot sign in for a reason that a
// tenant's own callers can bring about. They can give an account any free name, and
// must not be able to stop the ticket of the administrator who has that name.
func shutOutByTenant(account *backend.Account, now time.Time) bool {
	byServerWideCaller := account.Status == accountserver.UserInactive && account.DisabledFor == ""
	return !account.CanSignIn(now) && account.Tenant != "" && !byServerWideCaller
}

// checkFormerHolder refuses a ticket for a name whose user has been renamed, and cannot sign in.
func checkFormerHolder(ctx context.Context, tx *actions.Tx) error {
	if tx.Caller.Credential != ticketCredential {
		return nil
	}
	account, err := backend.OrNil(formerHolder(ctx, tx, strings.TrimPrefix(tx.Caller.Actor, "user:")))
	if account == nil || account.CanSignIn(tx.Now) || tx.Caller.IsAdmin() && shutOutByTenant(account, tx.Now) {
		return err
	}
	return errNotActive()
}

// presentCaller returns the caller as the transaction finds it. It was
// identified earlier, and may have lost its credential or its rights since.
func presentCaller(ctx context.Context, tx *actions.Tx) (*actions.Caller, error) {
	caller := *tx.Caller
	if id, ok := strings.CutPrefix(caller.Credential, keyCredential); ok {
		if key, err := tx.APIKeys().Get(ctx, backend.APIKeyFilter{ID: &id}); err != nil || key.Disabled {
			return nil, unknownCaller(err, "API key")
		}
	}
	if fingerprint, ok := strings.CutPrefix(caller.Credential, bindingCredential); ok {
		if binding, err := tx.Bindings().Get(ctx, backend.BindingFilter{Fingerprint: &fingerprint}); err != nil || binding.Disabled {
			return nil, unknownCaller(err, "certificate")
		}
	}
	kind, id := backend.SubjectUser, caller.UserID
	if id == "" {
		kind, id = backend.SubjectPrincipal, caller.PrincipalID
	}
	if id == "" {
		return tx.Caller, checkFormerHolder(ctx, tx)
	}
	stored, err := subjectCaller(ctx, tx, kind, id, tx.Now)
	if err != nil {
		return nil, err
	}
	if issued(&caller) || caller.ByPassword {
		// Such a credential carries only a part of its user's rights.
		stored.Rights = CommonRights(stored.Rights, caller.Rights)
	}
	caller.Rights = stored.Rights
	for permission, scopes := range caller.Conferred {
		for scope := range scopes {
			caller.Rights.Add(permission, scope)
		}
	}
	return &caller, nil
}
