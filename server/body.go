package server

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/internal/strictjson"
)

const (
	// MaxBody is the limit of most calls. A body above it is a large one.
	MaxBody = 1 << 20
	// MaxLargeBody is the limit of a call that is declared with LargeBody.
	MaxLargeBody = 24 << 20
	// maxPreallocated is the largest small body that gets its memory before it has arrived.
	maxPreallocated = 16 << 10
)

var (
	errCutShort = accountserver.CodeInvalid.Errorf("the body was cut short, or did not arrive in time")
	errNoMemory = &accountserver.Error{
		Code: accountserver.CodeThrottled, Message: "too many large requests are being served: try again", RetryAfter: time.Second,
	}
)

// requestBody is a request in JSON. It is read at most once. The zero value is
// the empty body of a typed request.
type requestBody struct {
	// unread is nil once the body has been read, with data or err as the result.
	unread io.Reader
	data   []byte
	err    error
	// size is -1 while it is not known.
	size int64
	// reserved is what it holds of the budget for large bodies, in the name of reservedBy.
	reserved   int64
	reservedBy string
}

func (inv *invocation) bodyLimit() int64 {
	if inv.descriptor().LargeBody {
		return MaxLargeBody
	}
	return MaxBody
}

// mayBeLarge is false for a body that is known to be over its call's limit, since
// that one is refused unread.
func (inv *invocation) mayBeLarge() bool {
	size := inv.body.size
	return inv.descriptor().LargeBody && (size < 0 || size > MaxBody && size <= MaxLargeBody)
}

// findTicket reads the body of a request that has no bearer, since an SSO ticket
// in it would be the credential. It decodes nothing else of it.
func (s *Server) findTicket(ctx context.Context, inv *invocation) error {
	if inv.Credential.Bearer != "" || inv.body.unread == nil {
		return nil
	}
	// Unknown callers may hold all of their slots or their memory. That must not keep
	// out a caller whom its certificate identifies.
	if inv.mayBeLarge() && !inv.Credential.Empty() {
		s.readForCertificate(ctx, inv)
	}
	if !s.readUnidentified(ctx, inv) {
		if s.readForCertificate(ctx, inv); inv.body.unread != nil {
			return errBusy
		}
	}
	if errors.Is(inv.body.err, errNoMemory) {
		return errNoMemory
	}
	inv.Credential.Bearer = strictjson.FindString(inv.body.data, "sso")
	inv.hasTicket = inv.Credential.Bearer != ""
	return nil
}

// readUnidentified reads a body whose caller is not known yet, and reports whether
// there was a slot for that. A failure to read is left in the body.
func (s *Server) readUnidentified(ctx context.Context, inv *invocation) bool {
	if inv.body.unread == nil {
		return true
	}
	slots := s.unidentified
	if inv.mayBeLarge() {
		slots = s.unidentifiedLarge
	}
	if !slots.tryAcquire() {
		return false
	}
	defer slots.release()
	s.readBody(ctx, inv, "")
	return true
}

// readForCertificate reads a body in the name of whom the connection alone
// identifies. It leaves the body unread if that is nobody, or there is no slot.
func (s *Server) readForCertificate(ctx context.Context, inv *invocation) {
	if !s.inflight.tryAcquire() {
		return
	}
	defer s.inflight.release()
	if actor, known := s.actorWithoutTicket(ctx, inv.Credential); known {
		// A failure to read stays in the body.
		_ = s.readIdentified(ctx, inv, actor, s.inflight)
	}
}

func (s *Server) actorWithoutTicket(ctx context.Context, credential actions.Credential) (actor string, known bool) {
	// A follower whose database is not the leader's can go only by the CA.
	if f := s.Node.Follower(); f != nil && f.Detached() {
		if !credential.Vouched {
			return "", false
		}
		return "cert:" + credential.Certificate.Subject.CommonName, true
	}
	caller, err := s.Pipeline.Identify(ctx, credential)
	if err != nil {
		return "", false
	}
	return caller.Actor, true
}

// readIdentified reads the body of a known caller, who has a slot of holding
// meanwhile. Once an eighth of those are taken, the caller is held to its own limit,
// a quarter of them. So one caller's slow bodies never take half of the slots.
func (s *Server) readIdentified(ctx context.Context, inv *invocation, actor string, holding semaphore) error {
	if inv.body.unread == nil {
		return inv.body.err
	}
	if len(holding) > cap(holding)/8 {
		if !s.slowBodies.tryAcquire(actor) {
			return errBusy
		}
		defer s.slowBodies.release(actor)
	}
	s.readBody(ctx, inv, actor)
	return inv.body.err
}

// readBody counts a large body against the actor's part of the memory budget.
func (s *Server) readBody(ctx context.Context, inv *invocation, actor string) {
	b, limit := &inv.body, inv.bodyLimit()
	from := b.unread
	b.unread = nil
	switch {
	case b.size > limit:
		b.err = tooLarge(limit)
	case b.size >= 0 && b.size <= maxPreallocated:
		b.data, b.err = readExactly(from, b.size)
	case b.size > MaxBody:
		if b.err = s.reserve(ctx, inv, actor, b.size); b.err == nil {
			b.data, b.err = readExactly(from, b.size)
		}
	default:
		// A body of unknown size needs no budget until it proves to be large.
		if b.data, b.err = readUpTo(from, MaxBody); b.err == nil && len(b.data) > MaxBody && limit > MaxBody {
			if b.err = s.reserve(ctx, inv, actor, limit); b.err == nil {
				b.data, b.err = readUpTo(io.MultiReader(bytes.NewReader(b.data), from), limit)
			}
		}
		if b.size = int64(len(b.data)); b.err == nil && b.size > limit {
			b.err = tooLarge(limit)
		}
	}
	if b.err != nil {
		b.data = nil
	}
}

// reserve takes the memory for a large body, unless its caller is known and may
// not make the call.
func (s *Server) reserve(ctx context.Context, inv *invocation, actor string, bytes int64) error {
	if inv.caller != nil {
		if err := inv.route.endpoint.Admit(ctx, inv.input()); err != nil {
			return err
		}
	}
	if !s.largeBodies.acquire(ctx, actor, bytes) {
		return errNoMemory
	}
	inv.body.reserved, inv.body.reservedBy = bytes, actor
	return nil
}

func (s *Server) releaseBody(inv *invocation) {
	if b := &inv.body; b.reserved > 0 {
		s.largeBodies.release(b.reservedBy, b.reserved)
	}
}

func readExactly(from io.Reader, size int64) ([]byte, error) {
	data := make([]byte, size)
	if _, err := io.ReadFull(from, data); err != nil {
		return nil, errCutShort
	}
	return data, nil
}

// readUpTo returns one byte more than limit if there are more.
func readUpTo(from io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(from, limit+1))
	if err != nil {
		return nil, errCutShort
	}
	return data, nil
}

func tooLarge(limit int64) error {
	return accountserver.CodeTooLarge.Errorf("the body of this call may be at most %d MiB", limit>>20)
}
