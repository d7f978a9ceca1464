package auth

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// tokenPrefix begins the token of every login session.
const tokenPrefix = "acss_"

// credentialPrefix comes before a login session's id in Caller.Credential.
const credentialPrefix = "session:"

// rounded is a time as login sessions keep it. It is rounded down, so none
// outlives a limit, and by at most a tenth of the shorter limit.
func (s *Service) rounded(t time.Time) backend.Time {
	return backend.TimeOf(t.Truncate(min(s.options.Rounding, s.options.IdleTimeout/10, s.options.Lifetime/10)))
}

func (s *Service) endOf(session *backend.Session) time.Time {
	return min(session.CreatedAt+backend.Time(s.options.Lifetime.Milliseconds()), session.UsedAt+backend.Time(s.options.IdleTimeout.Milliseconds())).Std()
}

// cutoffs returns the latest times of creation and of use of a session that has ended.
func (s *Service) cutoffs(now time.Time) (created, used backend.Time) {
	return backend.TimeOf(now.Add(-s.options.Lifetime)), backend.TimeOf(now.Add(-s.options.IdleTimeout))
}

// ownSession returns the id of the caller's login session, if that is the account's.
func ownSession(caller *actions.Caller, account *backend.Account) string {
	if id, ok := strings.CutPrefix(caller.Credential, credentialPrefix); ok && caller.UserID == account.ID {
		return id
	}
	return ""
}

// enrolmentOnly reports whether a session may do nothing but enrol a second
// factor. It goes by the factors that were shown in the session, not by those that
// the user now has. So a password thief's session gains nothing when the owner
// enrols in another session. It is true too while the password must be changed.
func enrolmentOnly(ctx context.Context, tables backend.Tables, account *backend.Account, session *backend.Session) (bool, error) {
	if account.Credentials.MustChangePassword {
		return true, nil
	}
	if session.SecondFactor {
		return false, nil
	}
	return mustHaveSecondFactor(ctx, tables, account)
}

func (s *Service) viewSession(account *backend.Account, session *backend.Session, confined bool) api.Session {
	mustChange := account.Credentials.MustChangePassword
	return api.Session{
		ID: session.ID, Service: session.Service, SecondFactor: session.SecondFactor,
		Browser: session.Browser, OS: session.OS, Mobile: session.Mobile,
		EnrolmentOnly: confined || mustChange, PasswordChangeOnly: mustChange,
		CreatedAt: session.CreatedAt.Std(), LastUsedAt: session.UsedAt.Std(), ExpiresAt: s.endOf(session),
	}
}

func (s *Service) startSession(ctx context.Context, tx *actions.Tx, signIn *Activity, secondFactor bool, methods ...Method) (api.LoginReply, error) {
	account := signIn.Account
	token, now := newSessionToken(tx.Now, methods), s.rounded(tx.Now)
	session := &backend.Session{
		ID: secrets.NewID(), Digest: secrets.Digest(token), UserID: account.ID,
		SecondFactor: secondFactor, Service: signIn.Service, CreatedAt: now, UsedAt: now,
	}
	if device := signIn.KeptDevice; device != nil {
		session.Browser, session.OS, session.Mobile = device.Browser, device.OS, device.Mobile
	}
	if err := tx.Sessions().Insert(ctx, session); err != nil {
		return api.LoginReply{}, err
	}
	confined, err := enrolmentOnly(ctx, tx, account, session)
	return api.LoginReply{User: actions.ViewUser(account), Token: token, Session: s.viewSession(account, session, confined)}, err
}

// liveSession returns a login session and its user, or backend.ErrNotFound.
func (s *Service) liveSession(ctx context.Context, tables backend.Tables, filter backend.SessionFilter) (*backend.Session, *backend.Account, error) {
	now := s.pipeline.Now()
	created, used := s.cutoffs(now)
	filter.CreatedAfter, filter.UsedAfter = &created, &used
	session, err := tables.Sessions().Get(ctx, filter)
	if err != nil {
		return nil, nil, err
	}
	account, err := tables.Accounts().ByID(ctx, session.UserID)
	if err == nil && !account.CanSignIn(now) {
		err = backend.ErrNotFound
	}
	return session, account, err
}

func (s *Service) identify(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	return s.sessionCaller(ctx, backend.SessionFilter{Digest: new(secrets.Digest(credential.Bearer))})
}

func (s *Service) resumeSession(ctx context.Context, id string, _ actions.SavedCaller) (*actions.Caller, error) {
	return s.sessionCaller(ctx, backend.SessionFilter{ID: &id})
}

func (s *Service) sessionCaller(ctx context.Context, filter backend.SessionFilter) (*actions.Caller, error) {
	tables := s.pipeline.Read()
	session, account, err := s.liveSession(ctx, tables, filter)
	if errors.Is(err, backend.ErrNotFound) {
		return nil, accountserver.CodeUnauthenticated.Errorf("the login session is unknown or has ended")
	}
	if err != nil {
		return nil, err
	}
	caller, err := access.UserCaller(ctx, s.pipeline, account)
	if err != nil {
		return nil, err
	}
	if caller.EnrolmentOnly, err = enrolmentOnly(ctx, tables, account, session); err != nil {
		return nil, err
	}
	caller.Credential, caller.PasswordChangeOnly = credentialPrefix+session.ID, account.Credentials.MustChangePassword
	caller.ExpireBy(s.endOf(session))
	var reported atomic.Int64
	reported.Store(int64(session.UsedAt))
	caller.Used = func(now time.Time) {
		// The time of use is rounded, so only the first request of each period writes.
		if at, last := s.rounded(now), reported.Load(); int64(at) > last && reported.CompareAndSwap(last, int64(at)) {
			s.uses.Run(context.Background(), sessionUse{session.ID, at})
		}
	}
	return caller, nil
}

// sessionUse records that a login session was used, which restarts its idle
// timeout.
type sessionUse struct {
	ID string       `json:"id"`
	At backend.Time `json:"at"`
}

func storeSessionUse(ctx context.Context, tx *actions.Tx, use sessionUse) error {
	return changeSession(ctx, tx, use.ID, func(session *backend.Session) { session.UsedAt = max(session.UsedAt, use.At) })
}

// changeSession passes over a login session that has ended meanwhile.
func changeSession(ctx context.Context, tx *actions.Tx, id string, change func(*backend.Session)) error {
	session, err := tx.Sessions().Get(ctx, backend.SessionFilter{ID: &id})
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	change(session)
	return tx.Sessions().Update(ctx, session)
}

// raiseOwnSession notes that the caller has just shown a second factor of tx.Account.
func raiseOwnSession(ctx context.Context, tx *actions.Tx) error {
	return changeSession(ctx, tx, ownSession(tx.Caller, tx.Account), func(session *backend.Session) { session.SecondFactor = true })
}

// endSessions ends a user's login sessions, but for the caller's if keepOwn is set.
func endSessions(ctx context.Context, tx *actions.Tx, account *backend.Account, keepOwn bool) (int64, error) {
	var filter backend.SessionFilter
	if keepOwn {
		filter.ExceptID = backend.Given(ownSession(tx.Caller, account))
	}
	return deleteSessions(ctx, tx, account, filter)
}

func deleteSessions(ctx context.Context, tx *actions.Tx, account *backend.Account, filter backend.SessionFilter) (int64, error) {
	filter.UserID = &account.ID
	// The caller of every login session carries its account's tag.
	tx.Invalidate(actions.AccountTag(account.Name))
	return tx.Sessions().Delete(ctx, filter)
}

// prune removes the login sessions and the challenges whose time is up.
func (s *Service) prune(ctx context.Context) error {
	return errors.Join(
		actions.Prune(ctx, s.pipeline, backend.Tables.Sessions, func(now time.Time) backend.SessionFilter {
			created, _ := s.cutoffs(now)
			return backend.SessionFilter{CreatedBy: &created}
		}),
		actions.Prune(ctx, s.pipeline, backend.Tables.Sessions, func(now time.Time) backend.SessionFilter {
			_, used := s.cutoffs(now)
			return backend.SessionFilter{UsedBy: &used}
		}),
		actions.Prune(ctx, s.pipeline, backend.Tables.Challenges, expiredChallenges),
	)
}
