// Package webhook posts messages that are signed to the Standard Webhooks scheme.
package webhook

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"accountserver/actions/webhooks"
	"accountserver/internal/retryafter"
)

const (
	timeout = 15 * time.Second
	// maxRetryAfter keeps an endpoint from silencing itself for good.
	maxRetryAfter = time.Hour
)

// Sender posts to one endpoint.
type Sender struct {
	url    string
	signer *standardwebhooks.Webhook
	client *http.Client
}

// NewSender takes nil for the system's roots.
func NewSender(address, secret string, security *tls.Config) (*Sender, error) {
	signer, err := standardwebhooks.NewWebhook(secret)
	return &Sender{url: address, signer: signer, client: &http.Client{
		Timeout:       timeout,
		Transport:     &http.Transport{TLSClientConfig: security, Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, err
}

// Send succeeds on a 2xx. On a failure it also returns the wait that the endpoint
// asked for, if any. Its errors hold neither the URL nor the endpoint's text.
func (s *Sender) Send(ctx context.Context, id string, body []byte) (retryAfter time.Duration, err error) {
	// Receivers check the time against their own clock.
	now := time.Now()
	signature, err := s.signer.Sign(id, now, body)
	if err != nil {
		return 0, err
	}
	var answered atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotFirstResponseByte: func() { answered.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url, bytes.NewReader(body))
	if err != nil {
		return 0, errors.New("the URL is not valid")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(standardwebhooks.HeaderWebhookID, id)
	request.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	reply, err := s.client.Do(request)
	switch failed, ok := errors.AsType[*url.Error](err); {
	case err != nil && answered.Load():
		// net/http quotes what it cannot parse, which may repeat the URL.
		return 0, errors.New("the endpoint's reply is cut short, or is not valid HTTP")
	case ok:
		return 0, failed.Err
	case err != nil:
		return 0, err
	}
	defer reply.Body.Close()
	_, _ = io.Copy(io.Discard, io.LimitReader(reply.Body, 64<<10))
	if reply.StatusCode/100 == 2 {
		return 0, nil
	}
	if reply.StatusCode == http.StatusGone {
		return 0, webhooks.ErrGone
	}
	return min(retryafter.Of(reply.Header), maxRetryAfter), fmt.Errorf("the endpoint answered %d", reply.StatusCode)
}

// Close drops the idle connections.
func (s *Sender) Close() { s.client.CloseIdleConnections() }
