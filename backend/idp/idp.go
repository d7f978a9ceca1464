// Package idp speaks to identity providers: OpenID Connect, SAML and LDAP.
// Nothing is fetched before it is needed, so a provider may be down at start-up.
package idp

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"accountserver/actions/federation"
)

const (
	fetchTimeout     = 10 * time.Second
	maxDocumentBytes = 16 << 20
	// refreshAfter bounds how long a key is trusted after its provider withdrew it.
	refreshAfter = time.Hour
	// While a provider does not answer, it is asked every retryAfter, and what it
	// last said holds until giveUpAfter.
	retryAfter  = time.Minute
	giveUpAfter = 24 * time.Hour
)

func unproved(cause error) error { return fmt.Errorf("%w: %w", federation.ErrUnproved, cause) }

// secure reports whether keys can be trusted that come from this URL.
func secure(u *url.URL) bool {
	host := u.Hostname()
	return u.Scheme == "https" && host != "" || u.Scheme == "http" && (host == "localhost" || net.ParseIP(host).IsLoopback())
}

// guardedTransport also sees the URLs that a provider names or redirects to.
type guardedTransport struct{ next http.RoundTripper }

func (t guardedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	if !secure(request.URL) {
		return nil, fmt.Errorf("%s is not HTTPS", request.URL.Redacted())
	}
	response, err := t.next.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxDocumentBytes)
	}
	return response, err
}

// newHTTPClient keeps no connection open, since fetches are rare.
func newHTTPClient(security *tls.Config) *http.Client {
	transport := &http.Transport{TLSClientConfig: security, Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}
	return &http.Client{Timeout: fetchTimeout, Transport: guardedTransport{transport}}
}

// published is something that a provider publishes, and may change.
type published[T any] struct {
	fetch func(context.Context) (T, error)
	last  atomic.Pointer[edition[T]]
}

type edition[T any] struct {
	value            T
	fetched, refresh time.Time
}

// get holds no lock, so a provider that hangs queues nobody up.
func (p *published[T]) get(ctx context.Context, now time.Time) (T, error) {
	last := p.last.Load()
	if last != nil && now.Before(last.refresh) {
		return last.value, nil
	}
	value, err := p.fetch(ctx)
	switch {
	case err == nil:
		p.last.Store(&edition[T]{value, now, now.Add(refreshAfter)})
	case last != nil && now.Sub(last.fetched) < giveUpAfter:
		p.last.CompareAndSwap(last, &edition[T]{last.value, last.fetched, now.Add(retryAfter)})
		return last.value, nil
	}
	return value, err
}
