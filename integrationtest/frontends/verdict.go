package frontends

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// A front end answers with nil for yes, or with one of these. Any other error is a fault.
var (
	// ErrNo is a final refusal, or "no such user".
	ErrNo = errors.New("no")
	// ErrTryAgain is the protocol's own word for that, or a lost connection.
	ErrTryAgain = errors.New("try again")
)

func noUnless(yes bool) error {
	if !yes {
		return ErrNo
	}
	return nil
}

func because(answer, cause error) error { return fmt.Errorf("%w: %s", answer, cause.Error()) }

// ofCall reads the error of a JSON call.
func ofCall(err error) error {
	is := func(codes ...accountserver.Code) bool {
		return slices.ContainsFunc(codes, func(code accountserver.Code) bool { return errors.Is(err, code) })
	}
	_, lost := errors.AsType[net.Error](err)
	switch {
	case lost, errors.Is(err, io.ErrUnexpectedEOF), is(accountserver.CodeUnavailable, accountserver.CodeThrottled):
		return because(ErrTryAgain, err)
	case is(accountserver.CodeLoginFailed, accountserver.CodeUnauthenticated, accountserver.CodeForbidden, accountserver.CodeNotFound):
		return because(ErrNo, err)
	}
	return err
}

// patiently repeats what is answered with "try again", as a busy machine may cause.
func patiently(t testing.TB, ask func() error) (answer error) {
	t.Helper()
	h.Eventually(t, func() error {
		if answer = ask(); errors.Is(answer, ErrTryAgain) {
			return answer
		}
		return nil
	})
	return answer
}

// mustRepeat makes the administrator's write exactly once, however often it has to be sent.
func mustRepeat[Request, Reply any](t testing.TB, s *Site, call api.Call[Request, Reply], request Request) (reply Reply) {
	t.Helper()
	admin := s.admin.WithHeader(api.HeaderIdempotencyKey, rand.Text())
	h.Check(t, patiently(t, func() (err error) {
		reply, err = h.Try(admin, call, request)
		return ofCall(err)
	}))
	return reply
}

// webRequest is a request to a front end that has a protocol of its own over HTTP.
type webRequest struct {
	url    string
	header http.Header
	// form makes it a POST.
	form url.Values
	jar  http.CookieJar
	// no is the statuses that refuse.
	no []int
}

// send follows no redirect, and returns its target.
func (s *Site) send(r webRequest) (body []byte, location *url.URL, err error) {
	request, err := http.NewRequest(http.MethodGet, r.url, strings.NewReader(r.form.Encode()))
	if err != nil {
		return nil, nil, err
	}
	if r.header != nil {
		request.Header = r.header
	}
	if r.form != nil {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	client := *s.admin.Client
	client.Jar, client.CheckRedirect = r.jar, func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	if err != nil {
		return nil, nil, because(ErrTryAgain, err)
	}
	defer response.Body.Close()
	if body, err = io.ReadAll(response.Body); err != nil {
		return nil, nil, because(ErrTryAgain, err)
	}
	err = fmt.Errorf("%s %s", response.Status, body)
	switch status := response.StatusCode; {
	case status == http.StatusOK:
		return body, &url.URL{}, nil
	case status == http.StatusSeeOther:
		location, err = response.Location()
		return body, location, err
	case status == http.StatusServiceUnavailable, status == http.StatusTooManyRequests:
		return nil, nil, because(ErrTryAgain, err)
	case slices.Contains(r.no, status):
		return nil, nil, because(ErrNo, err)
	}
	return nil, nil, err
}

func bearerHeader(token string) http.Header { return http.Header{"Authorization": {"Bearer " + token}} }
