package idp

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"accountserver/actions/federation"
)

// addUserInfo adds the claims that the ID token lacks. In the code flow, a provider
// may keep all but the subject at its UserInfo endpoint.
func (p *oidcProvider) addUserInfo(ctx context.Context, provider *oidc.Provider, token *oidc.IDToken, accessToken string, claims federation.Claims) error {
	if provider.UserInfoEndpoint() == "" {
		return nil
	}
	if token.AccessTokenHash != "" && token.VerifyAccessToken(accessToken) != nil {
		return unproved(errors.New("the access token was not issued with the ID token"))
	}
	info, err := provider.UserInfo(oidc.ClientContext(ctx, p.client), oauth2.StaticTokenSource(&oauth2.Token{AccessToken: accessToken}))
	if err != nil {
		return userInfoError(err, accessToken)
	}
	if info.Subject != token.Subject {
		return unproved(errors.New("UserInfo is about another subject"))
	}
	var raw map[string]json.RawMessage
	if err := info.Claims(&raw); err != nil {
		return err
	}
	more := claimsOf(raw)
	// email_verified counts only beside the address that it came with.
	switch claims.First("email") {
	case "":
		delete(claims, "email_verified")
	case more.First("email"):
	default:
		delete(more, "email_verified")
	}
	for name, values := range more {
		if claims.First(name) == "" {
			claims[name] = values
		}
	}
	return nil
}

// userInfoError tells a refused token from an outage. The library has the status
// only in its text, before the body, which may quote the token.
func userInfoError(err error, accessToken string) error {
	cause := fmt.Errorf("UserInfo: %s", strings.ReplaceAll(err.Error(), accessToken, "(the token)"))
	if status, _, _ := strings.Cut(err.Error(), " "); status == "400" || status == "401" || status == "403" {
		return unproved(cause)
	}
	return cause
}
