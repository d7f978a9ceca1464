package acme

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"golang.org/x/crypto/acme"

	"accountserver/actions/certs"
	"accountserver/internal/retryafter"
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
	refusal := &certs.CAError{Message: "the CA answered " + problem.Error(), RetryAfter: retryafter.Of(problem.Header)}
	switch strings.TrimPrefix(problem.ProblemType, "urn:ietf:params:acme:error:") {
	case "accountDoesNotExist":
		refusal.NoAccount = true
	case "rateLimited":
		refusal.RateLimited = true
	// Without a type, the answer is that of a proxy before the CA.
	case "", "badNonce", "orderNotReady":
	default:
		refusal.Permanent = problem.StatusCode < 500 && problem.StatusCode != http.StatusTooManyRequests && refusal.RetryAfter == 0
	}
	refusal.RateLimited = refusal.RateLimited || problem.StatusCode == http.StatusTooManyRequests
	refusal.NotFound = problem.StatusCode == http.StatusNotFound
	return refusal
}
