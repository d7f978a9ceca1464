package server

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"

	"accountserver"
	"accountserver/actions"
	"accountserver/internal/strictjson"
)

const (
	maxBody      = 1 << 20
	maxLargeBody = 24 << 20
	// maxUnidentifiedLarge bounds the large bodies that strangers can make the server hold.
	maxUnidentifiedLarge = 4
	// leastAwaitedBodies keeps a small max_inflight_requests from refusing a caller
	// whose requests merely arrive together.
	leastAwaitedBodies = 16
)

// mayBeLarge reports whether a client's body may prove to be over the usual limit.
func (x *exchange) mayBeLarge() bool {
	return x.route.LargeBody && (x.r.ContentLength < 0 || x.r.ContentLength > maxBody)
}

func (x *exchange) readBody() error {
	if !x.read {
		x.read = true
		x.in.Body, x.unread = readBody(x.w, x.r, x.route)
	}
	return x.unread
}

// readUnidentified reads a body whose caller is not known yet, and reports
// whether there was room to. Anybody can send one, so it takes a place apart. A
// failure to read is left for readBody to tell.
func (s *Server) readUnidentified(x *exchange) bool {
	if x.read {
		return true
	}
	places := s.unidentified
	if x.mayBeLarge() {
		places = s.unidentifiedLarge
	}
	if !enter(places) {
		return false
	}
	defer func() { <-places }()
	_ = x.readBody()
	return true
}

// readKnown reads the body of a caller who holds one of places meanwhile. Once
// an eighth of those are taken, the caller is held to its share. Both together
// stay under the half that waiting readers of events leave free.
func (s *Server) readKnown(x *exchange, actor string, places chan struct{}) error {
	if !x.read && len(places) > cap(places)/8 {
		if !s.awaitedBodies.take(actor) {
			return errBusy
		}
		defer s.awaitedBodies.release(actor)
	}
	return x.readBody()
}

// readForTicket reads a body that may hold the only credential.
func (s *Server) readForTicket(ctx context.Context, x *exchange) error {
	if s.readUnidentified(x) {
		return nil
	}
	// Strangers who hold all those places must not keep out a caller that needs no ticket.
	return s.admitted(func() error {
		actor, known := s.actorWithoutTicket(ctx, x.credential)
		if !known {
			return errBusy
		}
		return s.readKnown(x, actor, s.inflight)
	})
}

func (s *Server) actorWithoutTicket(ctx context.Context, credential actions.Credential) (actor string, known bool) {
	if s.Everyone != nil {
		return s.Everyone.Actor, true
	}
	// A follower whose database is not the leader's can go only by the CA.
	if f := s.Pipeline.Following(); f != nil && f.Detached() {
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
