package acme

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/go-json-experiment/json"

	"accountserver/actions/certs"
)

// acmeDNSClient follows no redirect, which would take the password along.
var acmeDNSClient = &http.Client{
	Timeout:       requestTimeout,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

type acmeDNS certs.ACMEDNSLogin

// ACMEDNS implements certs.Network.
func (Network) ACMEDNS(login certs.ACMEDNSLogin) certs.Solver { return acmeDNS(login) }

// SetChallenge needs no name: each is a CNAME to the registration's subdomain,
// which keeps the last two values and has no way to remove one.
func (a acmeDNS) SetChallenge(ctx context.Context, _ string, values []string) error {
	for _, value := range values {
		if err := a.update(ctx, value); err != nil {
			return fmt.Errorf("acme-dns: %w", err)
		}
	}
	return nil
}

func (a acmeDNS) update(ctx context.Context, value string) error {
	body, err := json.Marshal(map[string]string{"subdomain": a.Subdomain, "txt": value})
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimSuffix(a.URL, "/")+"/update", bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Api-User", a.Username)
	request.Header.Set("X-Api-Key", a.Password)
	response, err := acmeDNSClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the update was answered with status %d", response.StatusCode)
	}
	return nil
}
