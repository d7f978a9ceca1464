package acme

import (
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"golang.org/x/crypto/acme"

	"accountserver/actions/certs"
)

const maxNonceRetries = 20

// retryBadNonce repeats at once the only 400 that the library asks about. Any
// other wait is left to the job, where it survives a restart.
func retryBadNonce(tries int, _ *http.Request, response *http.Response) time.Duration {
	if response.StatusCode == http.StatusBadRequest && tries <= maxNonceRetries {
		return 10 * time.Millisecond
	}
	return 0
}

func translate(err error) error {
	problem, ok := errors.AsType[*acme.Error](err)
	if !ok {
		return err
	}
	refusal := &certs.CAError{Message: "the CA answered " + problem.Error(), RetryAfter: retryAfter(problem.Header.Get("Retry-After"))}
	switch strings.TrimPrefix(problem.ProblemType, "urn:ietf:params:acme:error:") {
	case "accountDoesNotExist":
		refusal.NoAccount = true
	// Without a type, the answer is that of a proxy before the CA.
	case "", "badNonce", "rateLimited", "orderNotReady":
	default:
		refusal.Permanent = problem.StatusCode < 500 && problem.StatusCode != http.StatusTooManyRequests && refusal.RetryAfter == 0
	}
	refusal.NotFound = problem.StatusCode == http.StatusNotFound
	return refusal
}

// retryAfter reads seconds or a date. The library does so only for a rate
// limit, and a CA under maintenance sends the header too.
func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(header); err == nil {
		return max(time.Until(date), 0)
	}
	return 0
}
