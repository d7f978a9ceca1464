package server

import (
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver"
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

// Fail answers an HTTP request with an error. It logs a cause that it does not show.
func (s *Server) Fail(w http.ResponseWriter, err error) {
	WriteError(w, s.publicError(err, w.Header().Get(api.HeaderRequestID)))
}

// WriteError answers with an error that the client may see, and its status.
func WriteError(w http.ResponseWriter, refusal *accountserver.Error) {
	WriteJSON(w, StartError(w, refusal), EncodeError(refusal))
}

// StartError sets the headers that go with an error, and returns its status. It is
// for a front end whose errors have a body of their own.
func StartError(w http.ResponseWriter, refusal *accountserver.Error) (status int) {
	switch refusal.Code {
	case accountserver.CodeUnauthenticated:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case accountserver.CodeThrottled, accountserver.CodeUnavailable:
		SetRetryAfter(w, refusal)
	}
	return statuses[refusal.Code]
}

// SetRetryAfter tells the client how long to wait, in whole seconds and at least one.
func SetRetryAfter(w http.ResponseWriter, refusal *accountserver.Error) {
	seconds := max(1, (refusal.RetryAfter+time.Second-1)/time.Second)
	w.Header().Set("Retry-After", strconv.Itoa(int(seconds)))
}

// EncodeError returns the body of a reply that fails.
func EncodeError(refusal *accountserver.Error) []byte {
	// Plain strings cannot fail to encode.
	body, _ := json.Marshal(api.ErrorReply{Error: refusal}, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	return append(body, '\n')
}

var jsonType = []string{"application/json"}

// WriteJSON ignores a failure to write: it means that the client has gone.
func WriteJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header()["Content-Type"] = jsonType
	w.WriteHeader(status)
	_, _ = w.Write(body)
}

func writeText(w http.ResponseWriter, status int, line string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.WriteHeader(status)
	_, _ = w.Write([]byte(line + "\n"))
}

func setRequestID(w http.ResponseWriter) string {
	id := NewRequestID()
	w.Header()[api.HeaderRequestID] = []string{id}
	return id
}
