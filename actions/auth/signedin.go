package auth

import (
	"context"
	"strconv"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// methodLetters stand for the methods at the end of a login session's token.
var methodLetters = []struct {
	method Method
	letter string
}{{MethodPassword, "p"}, {MethodOTP, "o"}, {MethodPasskey, "k"}}

// newSessionToken ends the token with when and how its user signed in. The store must
// not keep the exact time, so the token's holder does. It cannot be altered, since the
// stored digest is that of the whole token.
func newSessionToken(now time.Time, methods []Method) string {
	token := secrets.NewToken(tokenPrefix) + "t" + strconv.FormatInt(now.UnixMilli(), 10)
	for _, known := range methodLetters {
		for _, method := range methods {
			if method == known.method {
				token += known.letter
			}
		}
	}
	return token
}

// SignedIn is a live login session, for a topic that signs its user in to something else.
type SignedIn struct {
	Account   *backend.Account
	SessionID string
	// At is when the user signed in, and Methods is how, as far as this package knows
	// them. For a token of an earlier release, At is rounded down and Methods is empty.
	At           time.Time
	Methods      []Method
	SecondFactor bool
	// Confined says that the session may only enrol a second factor or change its password.
	Confined bool
}

// UseSession returns the login session of a token, or backend.ErrNotFound. It restarts the idle timeout.
func (s *Service) UseSession(ctx context.Context, tx *actions.Tx, token string) (*SignedIn, error) {
	session, account, err := s.liveSession(ctx, tx, backend.SessionFilter{Digest: new(secrets.Digest(token))})
	if err != nil {
		return nil, err
	}
	in := &SignedIn{Account: account, SessionID: session.ID, At: session.CreatedAt.Std(), SecondFactor: session.SecondFactor}
	_, stamp, _ := strings.Cut(token, "t")
	if millis, err := strconv.ParseInt(strings.TrimRight(stamp, "pok"), 10, 64); err == nil {
		in.At = time.UnixMilli(millis)
	}
	for _, known := range methodLetters {
		if strings.Contains(stamp, known.letter) {
			in.Methods = append(in.Methods, known.method)
		}
	}
	if in.Confined, err = enrolmentOnly(ctx, tx, account, session); err != nil {
		return nil, err
	}
	if now := s.rounded(tx.Now); now > session.UsedAt {
		err = storeSessionUse(ctx, tx, sessionUse{session.ID, now})
	}
	return in, err
}

// EndSession ends one of a user's login sessions, as a sign-out from service. One that has ended is no fault.
func (s *Service) EndSession(ctx context.Context, tx *actions.Tx, account *backend.Account, sessionID, service string) error {
	if ended, err := deleteSessions(ctx, tx, account, backend.SessionFilter{ID: &sessionID}); ended == 0 || err != nil {
		return err
	}
	return s.report(ctx, tx, &Activity{Type: ActivityLogout, Account: account, Service: service})
}

// ReportSignIn tells the observers of a sign-in that rests on an earlier login session.
func (s *Service) ReportSignIn(ctx context.Context, tx *actions.Tx, account *backend.Account, service string, method Method) error {
	return s.report(ctx, tx, &Activity{Type: ActivityLogin, Account: account, Service: service, Method: method})
}
