package server

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"log/slog"
	"math/rand/v2"
	"time"

	"accountserver"
	"accountserver/actions"
)

// NewRequestID returns an id that is unlikely to repeat. It is no secret.
func NewRequestID() string {
	var id [8]byte
	binary.BigEndian.PutUint64(id[:], rand.Uint64())
	return hex.EncodeToString(id[:])
}

// recordOutcome counts and logs a call that has ended, and returns its error as the
// client may see it, or nil.
func (s *Server) recordOutcome(ctx context.Context, inv *invocation, started time.Time, err error) (refusal *accountserver.Error) {
	code, elapsed := outcomeOK, time.Since(started)
	if err != nil {
		refusal = s.publicError(err, inv.RequestID)
		code = string(refusal.Code)
	}
	inv.route.metrics.observe(code, elapsed)
	s.logCall(ctx, inv, code, elapsed)
	return refusal
}

// publicError returns an error as its caller may see it, and logs a cause that it hides.
func (s *Server) publicError(err error, requestID string) *accountserver.Error {
	public := actions.Public(err)
	public.RequestID = requestID
	if public.Code == accountserver.CodeInternal || public.Code == accountserver.CodeUnavailable {
		s.log.Error("a call failed", "request_id", requestID, "error", err)
	}
	return &public
}

// logCall keeps reads out of the log unless it is at debug, and sign-ins too,
// whose exact time is not to be kept.
func (s *Server) logCall(ctx context.Context, inv *invocation, code string, elapsed time.Duration) {
	call, level := inv.descriptor(), slog.LevelDebug
	refused := code == string(accountserver.CodeUnauthenticated) || code == string(accountserver.CodeForbidden)
	if refused || call.Write && !call.Untraced {
		level = slog.LevelInfo
	}
	if !s.log.Enabled(ctx, level) {
		return
	}
	attributes := []slog.Attr{
		slog.String("request_id", inv.RequestID), slog.String("call", call.Path), slog.String("code", code), slog.Duration("took", elapsed),
	}
	if inv.caller != nil && !call.Untraced {
		attributes = append(attributes, slog.String("actor", inv.caller.Actor))
	}
	s.log.LogAttrs(ctx, level, "call", attributes...)
}
