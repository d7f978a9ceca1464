package server

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/internal/strictjson"
)

const (
	maxBody      = 1 << 20
	maxLargeBody = 24 << 20
)

func (l *Listener) serveCall(w http.ResponseWriter, r *http.Request, route *route, credential actions.Credential) {
	s, started := l.server, time.Now()
	in := actions.Input{RequestID: requestID(w), IdempotencyKey: r.Header.Get(api.HeaderIdempotencyKey)}
	out, err := l.answer(w, r, route, credential, &in)
	code := outcomeOK
	if err == nil {
		if out.Revision != "" {
			w.Header()[api.HeaderRevision] = []string{out.Revision}
		}
		writeJSON(w, http.StatusOK, out.Body)
	} else {
		code = s.Fail(w, err)
	}
	elapsed := time.Since(started)
	route.metrics.observe(code, elapsed)
	s.logCall(r.Context(), route, in, code, elapsed)
}

// logCall keeps reads out of the log unless it is at debug, and sign-ins too,
// whose exact time is not to be kept.
func (s *Server) logCall(ctx context.Context, route *route, in actions.Input, code string, elapsed time.Duration) {
	level := slog.LevelDebug
	refused := code == string(accountserver.CodeUnauthenticated) || code == string(accountserver.CodeForbidden)
	if refused || route.Write && !route.Untraced {
		level = slog.LevelInfo
	}
	if !s.log.Enabled(ctx, level) {
		return
	}
	attributes := []slog.Attr{
		slog.String("request_id", in.RequestID), slog.String("call", route.Path), slog.String("code", code), slog.Duration("took", elapsed),
	}
	if in.Caller != nil && !route.Untraced {
		attributes = append(attributes, slog.String("actor", in.Caller.Actor))
	}
	s.log.LogAttrs(ctx, level, "call", attributes...)
}

// answer completes in, and serves it.
func (l *Listener) answer(w http.ResponseWriter, r *http.Request, route *route, credential actions.Credential, in *actions.Input) (out actions.Output, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	s := l.server
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		return out, errNotPost
	}
	ctx, cancel := context.WithTimeout(r.Context(), s.RequestTimeout)
	defer cancel()
	if credential.Bearer, err = bearer(r); err != nil {
		return out, err
	}
	var unread error
	if credential.Bearer == "" {
		if !enter(s.unidentified) {
			return out, errBusy
		}
		in.Body, unread = readBody(w, r, route)
		<-s.unidentified
		credential.Bearer = ticketIn(in.Body)
		in.HasTicket = credential.Bearer != ""
	}
	// A credential may be as new as the write that the reader waits for.
	if revision := r.Header.Get(api.HeaderMinRevision); revision != "" && credential != (actions.Credential{}) {
		if err := s.Pipeline.Await(ctx, revision); err != nil {
			return out, err
		}
	}
	if !enter(s.inflight) {
		return out, errBusy
	}
	defer func() { <-s.inflight }()
	if in.Caller, err = s.Pipeline.Identify(ctx, credential); err != nil {
		return out, err
	}
	if l.policy != nil {
		if err := l.policy(&route.Descriptor, in.Caller, credential); err != nil {
			return out, err
		}
	}
	if in.Body == nil && unread == nil {
		in.Body, unread = readBody(w, r, route)
	}
	if unread != nil {
		return out, unread
	}
	return route.Serve(ctx, *in)
}

var (
	errNotPost = accountserver.CodeInvalid.Errorf("a call must be a POST")
	errBusy    = &accountserver.Error{
		Code: accountserver.CodeThrottled, Message: "the server is at max_inflight_requests: try again", RetryAfter: time.Second,
	}
)

func enter(places chan<- struct{}) bool {
	select {
	case places <- struct{}{}:
		return true
	default:
		return false
	}
}

func bearer(r *http.Request) (string, error) {
	header := r.Header.Get("Authorization")
	if header == "" {
		return "", nil
	}
	scheme, token, _ := strings.Cut(header, " ")
	if token = strings.TrimSpace(token); token == "" || !strings.EqualFold(scheme, "Bearer") {
		return "", accountserver.CodeUnauthenticated.Errorf("the Authorization header must be Bearer and a credential")
	}
	return token, nil
}

// ticketIn leaves a body's faults to be found once its caller is known.
func ticketIn(body []byte) string {
	var ticket actions.Ticket
	if bytes.Contains(body, []byte(`"sso"`)) {
		_, _ = strictjson.Decode(body, strictjson.Options{Loose: true}, &ticket)
	}
	return ticket.SSO
}

func readBody(w http.ResponseWriter, r *http.Request, route *route) ([]byte, error) {
	limit := int64(maxBody)
	if route.LargeBody {
		limit = maxLargeBody
	}
	if r.ContentLength > limit {
		return nil, tooLarge(limit)
	}
	// A small length is believed; a large body must arrive to take up memory.
	if r.ContentLength >= 0 && r.ContentLength <= 16<<10 {
		body := make([]byte, r.ContentLength)
		if _, err := io.ReadFull(r.Body, body); err != nil {
			return nil, errCutShort
		}
		return body, nil
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, tooLarge(limit)
	}
	if err != nil {
		return nil, errCutShort
	}
	return body, nil
}

var errCutShort = accountserver.CodeInvalid.Errorf("the body was cut short, or did not arrive in time")

func tooLarge(limit int64) error {
	return accountserver.CodeTooLarge.Errorf("the body of this call may be at most %d MiB", limit>>20)
}
