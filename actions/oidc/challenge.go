package oidc

import (
	"crypto/hmac"
	"encoding/base64"
	"net/url"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/backend"
)

const (
	challengeLifetime = 30 * time.Minute
	loginChallenge    = "oidc login"
	logoutChallenge   = "oidc logout"
)

var errNoChallenge = accountserver.CodeNotFound.Errorf("the challenge is unknown, too old or already accepted: begin again at the application")

// challenge carries a request through the browser to the panel, under a MAC, so that
// the server stores nothing for a person who has not signed in. It holds no secret.
type challenge[Request any] struct {
	Began   backend.Time `json:"began"`
	Request Request      `json:"request"`
}

func (c challenge[Request]) expires() time.Time { return c.Began.Std().Add(challengeLifetime) }

// sendToPanel returns the address of the panel's page, with a challenge for the request.
func sendToPanel[Request any](s *Service, page, purpose string, request Request) (string, error) {
	body, err := json.Marshal(challenge[Request]{backend.TimeOf(s.pipeline.Now()), request})
	text := base64.RawURLEncoding.EncodeToString(body)
	return withQuery(page, url.Values{"challenge": {text + "." + s.pipeline.Keyring.MAC(purpose, []byte(text))}}), err
}

func openChallenge[Request any](s *Service, purpose, given string) (c challenge[Request], err error) {
	text, mac, _ := strings.Cut(given, ".")
	if !hmac.Equal([]byte(mac), []byte(s.pipeline.Keyring.MAC(purpose, []byte(text)))) {
		return c, errNoChallenge
	}
	body, err := base64.RawURLEncoding.DecodeString(text)
	if err == nil {
		err = json.Unmarshal(body, &c)
	}
	if err == nil && !s.pipeline.Now().Before(c.expires()) {
		err = errNoChallenge
	}
	return c, err
}

// withQuery adds the parameters that have a value to an address without a fragment,
// and leaves what it already has as it is.
func withQuery(address string, parameters url.Values) string {
	for name := range parameters {
		if parameters.Get(name) == "" {
			parameters.Del(name)
		}
	}
	switch {
	case len(parameters) == 0:
		return address
	case strings.Contains(address, "?"):
		return address + "&" + parameters.Encode()
	}
	return address + "?" + parameters.Encode()
}
