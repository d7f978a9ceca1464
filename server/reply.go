package server

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
)

var statuses = map[accountserver.Code]int{
	accountserver.CodeInvalid:              http.StatusBadRequest,
	accountserver.CodeUnauthenticated:      http.StatusUnauthorized,
	accountserver.CodeLoginFailed:          http.StatusUnauthorized,
	accountserver.CodeSecondFactorRequired: http.StatusUnauthorized,
	accountserver.CodeForbidden:            http.StatusForbidden,
	accountserver.CodeNotFound:             http.StatusNotFound,
	accountserver.CodeConflict:             http.StatusConflict,
	accountserver.CodeTooLarge:             http.StatusRequestEntityTooLarge,
	accountserver.CodeThrottled:            http.StatusTooManyRequests,
	accountserver.CodeInternal:             http.StatusInternalServerError,
	accountserver.CodeUnavailable:          http.StatusServiceUnavailable,
}

// publicError returns an error as its caller may see it, and logs a cause that it hides.
func (s *Server) publicError(err error, requestID string) *accountserver.Error {
	public := actions.Public(err)
	public.RequestID = requestID
	if statuses[public.Code] >= http.StatusInternalServerError {
		s.log.Error("a call failed", "request_id", requestID, "error", err)
	}
	return &public
}

// Fail writes an error, and returns its code. It logs a cause that it does not show.
func (s *Server) Fail(w http.ResponseWriter, err error) string {
	public := s.publicError(err, requestID(w))
	status := statuses[public.Code]
	switch {
	case errors.Is(err, errNotPost):
		status = http.StatusMethodNotAllowed
	case public.Code == accountserver.CodeUnauthenticated:
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	if public.Code == accountserver.CodeThrottled || public.Code == accountserver.CodeUnavailable {
		seconds := max(1, (public.RetryAfter+time.Second-1)/time.Second)
		w.Header().Set("Retry-After", strconv.Itoa(int(seconds)))
	}
	// Plain strings cannot fail to encode.
	body, _ := json.Marshal(api.ErrorReply{Error: public}, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	writeJSON(w, status, append(body, '\n'))
	return string(public.Code)
}

var jsonType = []string{"application/json"}

// writeJSON ignores a failure to write: it means that the client has gone.
func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header()["Content-Type"] = jsonType
	w.WriteHeader(status)
	_, _ = w.Write(body)
}

func writeText(w http.ResponseWriter, status int, line string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.WriteHeader(status)
	_, _ = w.Write([]byte(line + "\n"))
}

// newRequestID need only be unlikely to repeat: it is no secret.
func newRequestID() string {
	var id [8]byte
	binary.BigEndian.PutUint64(id[:], rand.Uint64())
	return hex.EncodeToString(id[:])
}

func setRequestID(w http.ResponseWriter) { w.Header()[api.HeaderRequestID] = []string{newRequestID()} }

func requestID(w http.ResponseWriter) string { return w.Header()[api.HeaderRequestID][0] }
