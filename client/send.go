package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	mathrand "math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"

	"accountserver"
	"accountserver/api"
)

const (
	firstPause = 200 * time.Millisecond
	// maxPause bounds the back-off. A longer Retry-After is left to the caller.
	maxPause = 30 * time.Second
)

// send tries each URL in turn, and pauses between rounds. Every attempt has the
// same idempotency key and the same body, so the server applies a write only once.
func (c *Client) send(ctx context.Context, d api.Descriptor, body []byte, s settings) ([]byte, error) {
	header, err := c.header(d, s)
	if err != nil {
		return nil, err
	}
	backoff := firstPause
	for round := 1; ; round++ {
		var pause time.Duration
		// failure is the round's last error that is worth a retry, or its last error if
		// none is. retryable says which.
		var failure error
		var retryable bool
		first := int(c.current.Load())
		for i := range c.urls {
			node := (first + i) % len(c.urls)
			reply, err := c.post(ctx, c.urls[node]+api.Prefix+d.Path, header, body)
			refusal, answered := errors.AsType[*accountserver.Error](err)
			if err == nil || answered && !worthRetrying(d, refusal.Code) {
				c.current.Store(int64(node))
				return reply, err
			}
			if ctx.Err() != nil {
				// This node may hang, so start the next call on another.
				if errors.Is(ctx.Err(), context.DeadlineExceeded) {
					c.current.Store(int64(node+1) % int64(len(c.urls)))
				}
				return nil, errors.Join(ctx.Err(), failure)
			}
			if permanent := isPermanent(err); !permanent || !retryable {
				failure, retryable = err, !permanent
			}
			if answered {
				pause = max(pause, refusal.RetryAfter)
				// Going to another node would be a way round the limit.
				if refusal.Code == accountserver.CodeThrottled {
					break
				}
			}
		}
		pause = max(pause, backoff/2+mathrand.N(backoff/2))
		backoff = min(2*backoff, maxPause)
		deadline, bounded := ctx.Deadline()
		if !retryable || round >= c.attempts || pause > maxPause || bounded && time.Until(deadline) < pause {
			return nil, failure
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, errors.Join(ctx.Err(), failure)
		}
	}
}

func (c *Client) header(d api.Descriptor, s settings) (http.Header, error) {
	if strings.ContainsFunc(c.token+s.idempotencyKey+s.minRevision, unicode.IsControl) {
		return nil, errors.New("a token, an idempotency key or a revision must be one line of text")
	}
	header := http.Header{"Content-Type": {"application/json"}}
	if c.token != "" {
		header.Set("Authorization", "Bearer "+c.token)
	}
	if d.Write {
		if s.idempotencyKey == "" {
			s.idempotencyKey = rand.Text()
		}
		header.Set(api.HeaderIdempotencyKey, s.idempotencyKey)
	}
	if revision := laterRevision(c.Revision(), s.minRevision); revision != "" {
		header.Set(api.HeaderMinRevision, revision)
	}
	return header, nil
}

// worthRetrying reports whether a call that failed with code may succeed later. A
// throttled sign-in is not retried: that is for the person signing in to decide.
func worthRetrying(d api.Descriptor, code accountserver.Code) bool {
	return code == accountserver.CodeInternal || code == accountserver.CodeUnavailable ||
		code == accountserver.CodeThrottled && !d.SpendsCredential
}

// errNotAccountServer is an answer from something that is not an account server.
var errNotAccountServer = errors.New("the reply is not an account server's")

// isPermanent reports whether the same URL would fail in the same way again.
func isPermanent(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	// crypto/tls reports the other side's alert, such as for a missing certificate, in this way.
	op, _ := errors.AsType[*net.OpError](err)
	return untrusted || op != nil && op.Op == "remote error" || errors.Is(err, http.ErrSchemeMismatch) || errors.Is(err, errNotAccountServer)
}

func (c *Client) post(ctx context.Context, url string, header http.Header, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header.Clone()
	response, err := c.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, fmt.Errorf("reading the reply of %s: %w", url, err)
	}
	if response.StatusCode == http.StatusOK && bytes.HasPrefix(bytes.TrimSpace(reply), []byte("{")) {
		c.recordRevision(response.Header.Get(api.HeaderRevision))
		return reply, nil
	}
	var failure api.ErrorReply
	if json.Unmarshal(reply, &failure) != nil || failure.Error == nil || failure.Error.Code == "" {
		// A proxy answers for a server that it cannot reach, in words of its own.
		switch {
		case response.StatusCode == http.StatusTooManyRequests:
			failure.Error = accountserver.CodeThrottled.Errorf("%s answered %s", url, response.Status)
		case response.StatusCode >= http.StatusInternalServerError:
			failure.Error = accountserver.CodeUnavailable.Errorf("%s answered %s", url, response.Status)
		default:
			return nil, fmt.Errorf("%w: %s answered %s: %.100q", errNotAccountServer, url, response.Status, bytes.TrimSpace(reply))
		}
	}
	failure.Error.RetryAfter = retryAfter(response.Header.Get("Retry-After"))
	return nil, failure.Error
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return max(0, time.Until(at))
	}
	return 0
}
