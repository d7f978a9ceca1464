package actions

import (
	"context"
	"errors"
	"time"

	"accountserver"
	"accountserver/backend"
	"accountserver/internal/pwhash"
)

// Missing says what it was that a look-up did not find. Any other error stays as it is.
func Missing(thing string, err error) error {
	if errors.Is(err, backend.ErrNotFound) {
		return accountserver.CodeNotFound.Errorf("no such %s", thing)
	}
	return err
}

// Public returns an error as the caller may see it, in a copy of its own. The
// cause of internal and unavailable is for the log alone.
func Public(err error) accountserver.Error {
	if known, ok := errors.AsType[*accountserver.Error](err); ok {
		return *known
	}
	switch {
	case errors.Is(err, backend.ErrNotFound):
		return accountserver.Error{Code: accountserver.CodeNotFound, Message: "it does not exist"}
	case errors.Is(err, backend.ErrDuplicate):
		return accountserver.Error{Code: accountserver.CodeConflict, Message: "a name or id in the request is taken"}
	case errors.Is(err, pwhash.ErrBusy):
		return accountserver.Error{Code: accountserver.CodeThrottled, Message: "too many passwords are being hashed: try again", RetryAfter: time.Second}
	case errors.Is(err, backend.ErrNotLeader):
		return accountserver.Error{Code: accountserver.CodeUnavailable, Message: "another node has taken the lead, and nothing was changed: try again"}
	case errors.Is(err, backend.ErrDiskFull):
		return accountserver.Error{Code: accountserver.CodeUnavailable, Message: "the store cannot write: disk full"}
	case errors.Is(err, backend.ErrUnavailable), errors.Is(err, backend.ErrStale),
		errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		return accountserver.Error{Code: accountserver.CodeUnavailable, Message: "the store did not answer in time, or cannot write: try again"}
	}
	return accountserver.Error{Code: accountserver.CodeInternal, Message: "the server failed; its log has the cause, under this request_id"}
}
