// Package acme talks to ACME certificate authorities, to acme-dns servers, and
// to the name servers that have to serve a challenge.
package acme

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/acme"

	"accountserver/actions/certs"
	"accountserver/backend"
)

const requestTimeout = 30 * time.Second

// Network implements certs.Network.
type Network struct {
	// Resolvers, as HOST:PORT, must all serve a challenge. Without any, the name
	// servers of its zone must.
	Resolvers []string
}

type ca struct{ client *acme.Client }

// Dial implements certs.Network.
func (Network) Dial(login certs.CALogin) (certs.CA, error) {
	// The library would take an empty one for Let's Encrypt.
	if login.DirectoryURL == "" {
		return nil, errors.New("the CA has no directory URL")
	}
	trust := &tls.Config{MinVersion: tls.VersionTLS12}
	if login.RootsPEM != "" {
		if trust.RootCAs = x509.NewCertPool(); !trust.RootCAs.AppendCertsFromPEM([]byte(login.RootsPEM)) {
			return nil, errors.New("the roots to trust hold no certificate")
		}
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: trust}
	return ca{&acme.Client{
		DirectoryURL: login.DirectoryURL, Key: login.Key, KID: acme.KeyID(login.AccountURL), UserAgent: "accountserver",
		HTTPClient: &http.Client{Transport: transport, Timeout: requestTimeout}, RetryBackoff: retryBadNonce,
	}}, nil
}

func (c ca) Close() { c.client.HTTPClient.CloseIdleConnections() }

func (c ca) Register(ctx context.Context, email, bindingID string, bindingKey []byte) (string, error) {
	account := &acme.Account{}
	if email != "" {
		account.Contact = []string{"mailto:" + email}
	}
	if bindingID != "" {
		account.ExternalAccountBinding = &acme.ExternalAccountBinding{KID: bindingID, Key: bindingKey}
	}
	_, err := c.client.Register(ctx, account, acme.AcceptTOS)
	if errors.Is(err, acme.ErrAccountAlreadyExists) {
		_, err = c.client.UpdateReg(ctx, account)
	}
	return string(c.client.KID), translate(err)
}

func (c ca) NewOrder(ctx context.Context, names []string, replaces *x509.Certificate) (string, error) {
	if replaces != nil {
		// A CA refuses to replace a certificate twice, and the plain order tells why else it failed.
		if url, err := c.orderReplacement(ctx, names, replaces); err == nil && url != "" {
			return url, nil
		}
	}
	order, err := c.client.AuthorizeOrder(ctx, acme.DomainIDs(names...))
	if err != nil {
		return "", translate(err)
	}
	if order.URI == "" {
		return "", errors.New("the CA gave the order no URL")
	}
	return order.URI, nil
}

func (c ca) Order(ctx context.Context, url string) (certs.Order, error) {
	order, err := c.client.GetOrder(ctx, url)
	if err != nil {
		return certs.Order{}, translate(err)
	}
	switch order.Status {
	case acme.StatusReady:
		return certs.Order{Stage: certs.OrderReady}, nil
	case acme.StatusProcessing, acme.StatusValid:
		return certs.Order{Stage: certs.OrderFinalised}, nil
	}
	var open []certs.Challenge
	for _, url := range order.AuthzURLs {
		authorization, err := c.client.GetAuthorization(ctx, url)
		if err != nil {
			return certs.Order{}, translate(err)
		}
		// A CA may reuse an authorization, and refuses a second answer to it.
		if authorization.Status == acme.StatusValid {
			continue
		}
		if problem := problemOf(authorization); problem != "" {
			return certs.Order{Stage: certs.OrderInvalid, Problem: problem}, nil
		}
		challenge := dnsChallenge(authorization)
		value, err := c.client.DNS01ChallengeRecord(challenge.Token)
		if err != nil {
			return certs.Order{}, err
		}
		record := backend.ACMERecord{Name: "_acme-challenge." + strings.ToLower(authorization.Identifier.Value), Value: value}
		open = append(open, certs.Challenge{URL: challenge.URI, AuthorizationURL: url, Record: record})
	}
	if order.Status != acme.StatusPending {
		problem := "the CA says that the order is " + order.Status
		if order.Error != nil {
			problem += ": " + order.Error.Error()
		}
		return certs.Order{Stage: certs.OrderInvalid, Problem: problem}, nil
	}
	slices.SortFunc(open, func(a, b certs.Challenge) int {
		return cmp.Or(cmp.Compare(a.Record.Name, b.Record.Name), cmp.Compare(a.Record.Value, b.Record.Value))
	})
	return certs.Order{Stage: certs.OrderChallenged, Challenges: open}, nil
}

func dnsChallenge(authorization *acme.Authorization) *acme.Challenge {
	for _, challenge := range authorization.Challenges {
		if challenge.Type == "dns-01" {
			return challenge
		}
	}
	return nil
}

// problemOf says why an authorization that is not valid will never be, or "".
func problemOf(authorization *acme.Authorization) string {
	switch name, challenge := authorization.Identifier.Value, dnsChallenge(authorization); {
	case challenge != nil && challenge.Error != nil && authorization.Status != acme.StatusPending:
		return fmt.Sprintf("the CA could not validate %s: %v", name, challenge.Error)
	case authorization.Status != acme.StatusPending:
		return fmt.Sprintf("the CA says that the authorization for %s is %s", name, authorization.Status)
	case challenge == nil:
		return "the CA offers no dns-01 challenge for " + name
	}
	return ""
}

func (c ca) Validate(ctx context.Context, challenges []certs.Challenge) error {
	for _, challenge := range challenges {
		if _, err := c.client.Accept(ctx, &acme.Challenge{URI: challenge.URL}); err != nil {
			// A run that was cut short may have accepted it already.
			if now, unread := c.client.GetChallenge(ctx, challenge.URL); unread != nil || now.Status == acme.StatusPending {
				return translate(err)
			}
		}
	}
	for _, challenge := range challenges {
		_, err := c.client.WaitAuthorization(ctx, challenge.AuthorizationURL)
		if _, verdict := errors.AsType[*acme.AuthorizationError](err); err != nil && !verdict {
			return translate(err)
		}
	}
	return nil
}

func (c ca) Collect(ctx context.Context, url string, csr *x509.CertificateRequest) ([]*x509.Certificate, error) {
	var ders [][]byte
	order, err := c.client.WaitOrder(ctx, url)
	switch {
	case err != nil:
	case order.Status == acme.StatusValid:
		ders, err = c.client.FetchCert(ctx, order.CertURL, true)
	case csr == nil:
		err = errors.New("the order has not been finalised")
	default:
		ders, _, err = c.client.CreateCertFromOrder(ctx, order, csr.Raw, true)
	}
	if err != nil {
		return nil, translate(err)
	}
	chain := make([]*x509.Certificate, len(ders))
	for i, der := range ders {
		if chain[i], err = x509.ParseCertificate(der); err != nil {
			return nil, fmt.Errorf("the CA's chain: %w", err)
		}
	}
	return chain, nil
}

func (c ca) Revoke(ctx context.Context, leaf *x509.Certificate, reason int) error {
	if time.Now().After(leaf.NotAfter) {
		return nil
	}
	return translate(c.client.RevokeCert(ctx, nil, leaf.Raw, acme.CRLReasonCode(reason)))
}
