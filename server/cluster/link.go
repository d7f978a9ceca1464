package cluster

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"

	"accountserver/internal/secrets"
)

const (
	// peerTimeout is how long a node may take to connect, or to answer a heartbeat.
	peerTimeout = 3 * time.Second
	// idleConnectionTime is half of what a listener allows.
	idleConnectionTime = time.Minute
	heartbeatInterval  = 500 * time.Millisecond
)

// errInDoubt marks the failure of a request that may have been carried out.
var errInDoubt = errors.New("the request was sent, and no reply came")

// peerCall is a call between nodes. Its messages are in gob, which keeps every
// byte of a string, and passes over the fields that another version added.
type peerCall[Request, Reply any] struct{ path string }

// link is the way to one other node.
type link struct {
	url       string
	keyring   *secrets.Keyring
	transport *http.Transport
	challenge atomic.Pointer[string]
}

func newLink(url string, keyring *secrets.Keyring, security *tls.Config) *link {
	l := &link{url: url, keyring: keyring, transport: &http.Transport{
		DialContext:     (&net.Dialer{Timeout: peerTimeout}).DialContext,
		TLSClientConfig: security, TLSHandshakeTimeout: peerTimeout,
		// The other end must not be the one to close an idle connection: a write
		// sent at that moment would be in doubt.
		IdleConnTimeout: idleConnectionTime, MaxIdleConnsPerHost: 64, DisableCompression: true,
	}}
	l.challenge.Store(new(""))
	return l
}

// send makes the call. It sends it again only after a refusal of its challenge.
func (c peerCall[Request, Reply]) send(ctx context.Context, l *link, request Request) (reply Reply, err error) {
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(request); err != nil {
		return reply, err
	}
	status, answer, err := l.post(ctx, c.path, body.Bytes())
	if status == http.StatusPreconditionFailed {
		status, answer, err = l.post(ctx, c.path, body.Bytes())
	}
	switch {
	case err != nil:
		return reply, err
	case status == http.StatusOK:
		if err := gob.NewDecoder(bytes.NewReader(answer)).Decode(&reply); err != nil {
			return reply, fmt.Errorf("%w: %w", errInDoubt, err)
		}
		return reply, nil
	case status == http.StatusMisdirectedRequest:
		return reply, errLoop
	case status >= http.StatusInternalServerError:
		return reply, fmt.Errorf("%w: status %d", errInDoubt, status)
	}
	return reply, fmt.Errorf("%s refused this node with status %d: %.200s", l.url, status, bytes.TrimSpace(answer))
}

func (l *link) post(ctx context.Context, path string, body []byte) (status int, answer []byte, err error) {
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, l.url+path, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set(headerProof, newProof(l.keyring, path, *l.challenge.Load(), bodyDigest(body)))
	// RoundTrip follows no redirect, and repeats no POST of which it wrote a byte.
	response, err := l.transport.RoundTrip(request)
	if err == nil {
		defer response.Body.Close()
		if challenge := response.Header.Get(headerChallenge); challenge != "" {
			l.challenge.Store(&challenge)
		}
		if answer, err = io.ReadAll(response.Body); err == nil {
			return response.StatusCode, answer, nil
		}
	}
	if connected.Load() {
		err = fmt.Errorf("%w: %w", errInDoubt, err)
	}
	return 0, nil, err
}
