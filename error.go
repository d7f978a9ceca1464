package accountserver

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Code is the kind of an Error. It is an error itself, so that
// errors.Is(err, accountserver.CodeNotFound) works.
type Code string

// The codes. Only CodeThrottled, CodeInternal and CodeUnavailable are worth a
// retry: every other one is a refusal that would be given again.
const (
	CodeInvalid              Code = "invalid"
	CodeUnauthenticated      Code = "unauthenticated"
	CodeLoginFailed          Code = "login_failed"
	CodeSecondFactorRequired Code = "second_factor_required"
	CodeForbidden            Code = "forbidden"
	CodeNotFound             Code = "not_found"
	CodeConflict             Code = "conflict"
	CodeTooLarge             Code = "too_large"
	CodeThrottled            Code = "throttled"
	CodeInternal             Code = "internal"
	CodeUnavailable          Code = "unavailable"
)

// Values lists the codes.
func (Code) Values() []string {
	return []string{
		string(CodeInvalid), string(CodeUnauthenticated), string(CodeLoginFailed), string(CodeSecondFactorRequired),
		string(CodeForbidden), string(CodeNotFound), string(CodeConflict), string(CodeTooLarge),
		string(CodeThrottled), string(CodeInternal), string(CodeUnavailable),
	}
}

func (c Code) Error() string { return string(c) }

// Errorf returns an Error of this code.
func (c Code) Errorf(format string, args ...any) *Error {
	return &Error{Code: c, Message: fmt.Sprintf(format, args...)}
}

// Error is why a call failed. It never holds a secret.
type Error struct {
	Code      Code                `json:"code" jsonschema:"The kind of failure."`
	Message   string              `json:"message" jsonschema:"The cause, for people."`
	Fields    map[string][]string `json:"fields,omitzero" jsonschema:"What is wrong with each faulty field, by its path, such as user.resources[0].name."`
	RequestID string              `json:"request_id,omitzero" jsonschema:"Finds the request in the server's log."`
	// RetryAfter travels in the Retry-After header.
	RetryAfter time.Duration `json:"-"`
}

func (e *Error) Error() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %s", e.Code, e.Message)
	for _, field := range slices.Sorted(maps.Keys(e.Fields)) {
		fmt.Fprintf(&text, "; %s: %s", field, strings.Join(e.Fields[field], ", "))
	}
	return text.String()
}

// Unwrap returns the error's Code.
func (e *Error) Unwrap() error { return e.Code }
