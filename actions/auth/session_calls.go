package auth

import (
	"context"
	"errors"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

func errNoSession() error { return accountserver.CodeNotFound.Errorf("no such login session") }

// namedSession chooses the login session of the request's token, or else the caller's.
func namedSession(c *actions.Call, request *api.SessionTokenRequest) (backend.SessionFilter, error) {
	if request.Token != "" {
		return backend.SessionFilter{Digest: new(secrets.Digest(request.Token))}, nil
	}
	id, ok := strings.CutPrefix(c.Caller.Credential, credentialPrefix)
	if !ok {
		c.At("token").Fault("is required unless the caller is a login session")
	}
	return backend.SessionFilter{ID: &id}, c.Err()
}

var errSessionMayBeNew = accountserver.CodeUnavailable.Errorf("this node cannot tell whether there is such a login session: try again")

// reachSession never says "no such login session" on a follower that lacks writes, since
// any of them may be the sign-in, and a panel would sign the person out.
func (s *Service) reachSession(ctx context.Context, c *actions.Call, filter backend.SessionFilter) (*backend.Session, *backend.Account, error) {
	session, account, err := s.liveSession(ctx, s.pipeline.Read(), filter)
	if errors.Is(err, backend.ErrNotFound) || err == nil && !c.Reaches(account) {
		if c.MayBeStale() {
			return nil, nil, errSessionMayBeNew
		}
		return nil, nil, errNoSession()
	}
	return session, account, err
}

func (s *Service) getSession(ctx context.Context, c *actions.Call, request *api.SessionTokenRequest) (reply api.SessionGetReply, err error) {
	filter, err := namedSession(c, request)
	if err != nil {
		return reply, err
	}
	session, account, err := s.reachSession(ctx, c, filter)
	if err == nil && c.MayBeStale() {
		// It is read again, since the missing write may have come just after the first read.
		if err = c.RequireCurrent(actions.AccountTag(account.Name)); err == nil {
			session, account, err = s.reachSession(ctx, c, filter)
		}
	}
	if err != nil {
		return reply, err
	}
	if now := s.rounded(s.pipeline.Now()); now > session.UsedAt {
		session.UsedAt = now
		s.uses.Run(ctx, sessionUse{session.ID, now})
	}
	confined, err := enrolmentOnly(ctx, s.pipeline.Read(), account, session)
	reply = api.SessionGetReply{Session: s.viewSession(account, session, confined), User: actions.ViewUser(account)}
	reply.Session.Current = session.ID == ownSession(c.Caller, account)
	return reply, err
}

// logout asks for no permission: whoever has a token could call with it.
func (s *Service) logout(ctx context.Context, tx *actions.Tx, request *api.SessionTokenRequest) (none api.Empty, err error) {
	filter, err := namedSession(tx.Call, request)
	if err != nil {
		return none, err
	}
	session, account, err := s.liveSession(ctx, tx, filter)
	if errors.Is(err, backend.ErrNotFound) {
		return none, nil
	}
	if err != nil {
		return none, err
	}
	if _, err := deleteSessions(ctx, tx, account, filter); err != nil {
		return none, err
	}
	return none, s.report(ctx, tx, &Activity{Type: ActivityLogout, Account: account, Service: session.Service})
}

func (s *Service) listSessions(ctx context.Context, c *actions.Call, request *api.SessionListRequest) (reply api.SessionListReply, err error) {
	page, tables := c.Page(request.Page), s.pipeline.Read()
	required, err := mustHaveSecondFactor(ctx, tables, c.Account)
	if err != nil {
		return reply, err
	}
	created, used := s.cutoffs(s.pipeline.Now())
	rows, err := tables.Sessions().List(ctx, backend.SessionFilter{UserID: &c.Account.ID, AfterID: page.After, CreatedAfter: &created, UsedAfter: &used}, page.Span())
	reply.Sessions, reply.More = actions.Paginate(page, rows, func(row backend.Session) string { return row.ID }, func(row backend.Session) api.Session {
		view := s.viewSession(c.Account, &row, required && !row.SecondFactor)
		view.Current = row.ID == ownSession(c.Caller, c.Account)
		return view
	})
	return reply, err
}

func revokeSession(ctx context.Context, tx *actions.Tx, request *api.SessionRevokeRequest) (none api.Empty, err error) {
	revoked, err := deleteSessions(ctx, tx, tx.Account, backend.SessionFilter{ID: &request.SessionID})
	if err == nil && revoked == 0 {
		return none, errNoSession()
	}
	tx.Raise("session.revoke", actions.Subject{Object: credentialPrefix + request.SessionID, Account: tx.Account})
	return none, err
}

func revokeAllSessions(ctx context.Context, tx *actions.Tx, request *api.SessionRevokeAllRequest) (reply api.SessionRevokeAllReply, err error) {
	reply.Revoked, err = endSessions(ctx, tx, tx.Account, request.KeepCurrent)
	return reply, err
}
