package frontends

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/url"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

type grant struct {
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
}

// postAsClient calls an endpoint with the application's secret.
func postAsClient[Reply any](s *Site, path string, form url.Values) (reply Reply, err error) {
	form.Set("client_id", s.clientID)
	form.Set("client_secret", s.clientSecret)
	body, _, err := s.send(webRequest{url: s.URL + path, form: form, no: []int{http.StatusBadRequest}})
	if err != nil {
		return reply, err
	}
	err = json.Unmarshal(body, &reply)
	return reply, err
}

// follow returns a parameter of the redirect that an address answers with.
func (s *Site) follow(jar http.CookieJar, address, parameter string) (string, error) {
	_, location, err := s.send(webRequest{url: address, jar: jar})
	if err != nil {
		return "", err
	}
	switch query := location.Query(); {
	case query.Has(parameter):
		return query.Get(parameter), nil
	case query.Get("error") == "temporarily_unavailable":
		return "", ErrTryAgain
	}
	return "", fmt.Errorf("the redirect to %q lacks %s", location, parameter)
}

// signInToApplication plays the browser, the panel and the application.
func (p *Person) signInToApplication() (grant, error) {
	s := p.site
	jar, err := cookiejar.New(nil)
	if err != nil {
		return grant{}, err
	}
	query := url.Values{"client_id": {s.clientID}, "redirect_uri": {callbackURL}, "response_type": {"code"}, "scope": {"openid profile email offline_access"}, "state": {"any"}}
	challenge, err := s.follow(jar, s.URL+"/oidc/authorize?"+query.Encode(), "challenge")
	if err != nil {
		return grant{}, err
	}
	accepted, err := h.Try(s.service, api.OIDCAcceptLogin, api.OIDCAcceptLoginRequest{OIDCChallengeRequest: api.OIDCChallengeRequest{Challenge: challenge}, Token: p.session})
	if err != nil {
		return grant{}, ofCall(err)
	}
	code, err := s.follow(jar, accepted.RedirectTo, "code")
	if err != nil {
		return grant{}, err
	}
	return postAsClient[grant](s, "/oidc/token", url.Values{"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {callbackURL}})
}

func (p *Person) tokenIsActive() error {
	reply, err := postAsClient[api.OIDCIntrospection](p.site, "/oidc/introspect", url.Values{"token": {p.accessToken}})
	if err != nil {
		return err
	}
	return noUnless(reply.Active)
}

func (p *Person) userinfo() error {
	_, _, err := p.site.send(webRequest{url: p.site.URL + "/oidc/userinfo", header: bearerHeader(p.accessToken), no: []int{http.StatusUnauthorized}})
	return err
}

// refresh is a write too: the token of its last reply must work. Only if that
// reply was lost may the person have to sign in again.
func (p *Person) refresh() error {
	p.refreshing.Lock()
	defer p.refreshing.Unlock()
	next, err := postAsClient[grant](p.site, "/oidc/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {p.refreshToken}})
	if errors.Is(err, ErrNo) && p.mayBeSpent {
		next, err = p.signInToApplication()
	}
	if err == nil {
		p.refreshToken, p.mayBeSpent = next.RefreshToken, false
	} else if errors.Is(err, ErrTryAgain) {
		p.mayBeSpent = true
	}
	return err
}
