package acme

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"

	"accountserver/actions/certs"
	"accountserver/internal/retryafter"
)

// This file has the requests of ARI (RFC 9773), which the library lacks.

const maxReplyBytes = 1 << 20

type directory struct {
	NewNonce    string `json:"newNonce"`
	NewOrder    string `json:"newOrder"`
	RenewalInfo string `json:"renewalInfo"`
}

// certificateID is "" for a certificate that does not name its issuer's key.
func certificateID(leaf *x509.Certificate) string {
	if len(leaf.AuthorityKeyId) == 0 {
		return ""
	}
	// The serial is as DER has it, with a zero before a first bit that is set.
	serial := leaf.SerialNumber.FillBytes(make([]byte, leaf.SerialNumber.BitLen()/8+1))
	return base64.RawURLEncoding.EncodeToString(leaf.AuthorityKeyId) + "." + base64.RawURLEncoding.EncodeToString(serial)
}

func (c ca) RenewalInfo(ctx context.Context, leaf *x509.Certificate) (*certs.RenewalInfo, error) {
	offered, _, err := get[directory](ctx, c, c.client.DirectoryURL)
	if err != nil || offered.RenewalInfo == "" || certificateID(leaf) == "" {
		return nil, err
	}
	type renewalInfo struct {
		SuggestedWindow struct{ Start, End time.Time }
	}
	info, header, err := get[renewalInfo](ctx, c, strings.TrimSuffix(offered.RenewalInfo, "/")+"/"+certificateID(leaf))
	if err != nil {
		return nil, err
	}
	window := info.SuggestedWindow
	if window.Start.IsZero() || !window.End.After(window.Start) {
		return nil, errors.New("the CA's renewal information has no valid window")
	}
	return &certs.RenewalInfo{Start: window.Start, End: window.End, RetryAfter: retryafter.Of(header)}, nil
}

// orderReplacement places an order that names the certificate it replaces, which
// exempts it from Let's Encrypt's limits. It returns "" if the CA has no ARI.
func (c ca) orderReplacement(ctx context.Context, names []string, old *x509.Certificate) (orderURL string, err error) {
	offered, _, err := get[directory](ctx, c, c.client.DirectoryURL)
	if err != nil || offered.RenewalInfo == "" || certificateID(old) == "" {
		return "", err
	}
	type identifier struct {
		Type  string `json:"type"`
		Value string `json:"value"`
	}
	order := struct {
		Identifiers []identifier `json:"identifiers"`
		Replaces    string       `json:"replaces"`
	}{Replaces: certificateID(old)}
	for _, name := range names {
		order.Identifiers = append(order.Identifiers, identifier{"dns", name})
	}
	payload, err := json.Marshal(order)
	if err != nil {
		return "", err
	}
	header, _, err := c.send(ctx, http.MethodHead, offered.NewNonce, nil)
	if err != nil {
		return "", err
	}
	signed, err := c.sign(payload, offered.NewOrder, header.Get("Replay-Nonce"))
	if err != nil {
		return "", err
	}
	header, _, err = c.send(ctx, http.MethodPost, offered.NewOrder, signed)
	return header.Get("Location"), err
}

// sign takes the account's key to be on P-256, as all that this server makes are.
func (c ca) sign(payload []byte, url, nonce string) ([]byte, error) {
	options := new(jose.SignerOptions).WithHeader("url", url).WithHeader("nonce", nonce).WithHeader("kid", string(c.client.KID))
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: c.client.Key}, options)
	if err != nil {
		return nil, err
	}
	signed, err := signer.Sign(payload)
	if err != nil {
		return nil, err
	}
	return []byte(signed.FullSerialize()), nil
}

func get[Document any](ctx context.Context, c ca, url string) (document Document, _ http.Header, _ error) {
	header, body, err := c.send(ctx, http.MethodGet, url, nil)
	if err == nil {
		err = json.Unmarshal(body, &document)
	}
	return document, header, err
}

func (c ca) send(ctx context.Context, method, url string, signed []byte) (http.Header, []byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(signed))
	if err != nil {
		return nil, nil, err
	}
	if request.Header.Set("User-Agent", c.client.UserAgent); signed != nil {
		request.Header.Set("Content-Type", "application/jose+json")
	}
	reply, err := c.client.HTTPClient.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer reply.Body.Close()
	if reply.StatusCode/100 != 2 {
		return nil, nil, fmt.Errorf("the CA answered %s at %s", reply.Status, url)
	}
	body, err := io.ReadAll(io.LimitReader(reply.Body, maxReplyBytes))
	return reply.Header, body, err
}
