// Package usermeta is the client of a remote user-meta-server.
package usermeta

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"time"

	"accountserver/actions/history"
	"accountserver/backend"
)

const (
	placeholder = "{shard}"
	timeout     = 20 * time.Second
	maxReply    = 32 << 20
)

// safeShard keeps a user's shard from changing more of the URL than its own place.
var safeShard = regexp.MustCompile(`^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$`)

// Client implements history.Remote.
type Client struct {
	url     string
	sharded bool
	http    *http.Client
}

// New returns a client of the server at url. If sharded, a user's shard replaces
// {shard} in it, or else goes before its host name.
func New(url string, sharded bool, security *tls.Config) *Client {
	return &Client{url: strings.TrimRight(url, "/"), sharded: sharded, http: &http.Client{
		Timeout:   timeout,
		Transport: &http.Transport{TLSClientConfig: security, MaxIdleConnsPerHost: 16, IdleConnTimeout: time.Minute},
		// Entries go to the configured server and to no other.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Close drops the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Sharded implements history.Remote.
func (c *Client) Sharded() bool { return c.sharded }

// Serves implements history.Remote.
func (c *Client) Serves(shard string) bool { return c.urlOf(shard) != "" }

func (c *Client) urlOf(shard string) string {
	hasPlace := strings.Contains(c.url, placeholder)
	switch {
	case !c.sharded, shard == "" && !hasPlace:
		return c.url
	case !safeShard.MatchString(shard):
		return ""
	case hasPlace:
		return strings.ReplaceAll(c.url, placeholder, shard)
	}
	return strings.Replace(c.url, "://", "://"+shard+".", 1)
}

// Post implements history.Remote.
func (c *Client) Post(ctx context.Context, shard, path string, body []byte) ([]byte, error) {
	base := c.urlOf(shard)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, base+path, bytes.NewReader(body))
	if base == "" || err != nil {
		return nil, fmt.Errorf("%w: it has no URL for the shard %q", history.ErrRefused, shard)
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", backend.ErrUnavailable, err)
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	switch status := response.StatusCode; {
	case status == http.StatusBadRequest, status == http.StatusRequestEntityTooLarge:
		return nil, fmt.Errorf("%w: %s answered %d", history.ErrRefused, request.URL, status)
	case status != http.StatusOK:
		// A wrong ACL or URL can be mended, so the entries wait for that too.
		return nil, fmt.Errorf("%w: %s answered %d", backend.ErrUnavailable, request.URL, status)
	case err != nil:
		return nil, fmt.Errorf("%w: %s: %w", backend.ErrUnavailable, request.URL, err)
	}
	return reply, nil
}
