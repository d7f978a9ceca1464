package oidc

import (
	"cmp"
	"io"
	"mime"
	"net/http"
	"net/url"

	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver/api"
	"accountserver/server"
)

// maxFormBytes leaves room for an ID token with a thousand groups.
const maxFormBytes = 64 << 10

// request is an HTTP request whose parameters have been read.
type request struct {
	*http.Request
	from server.Origin
	form url.Values
}

func invalidRequest(description string) error {
	return protocol.ErrInvalidRequest().WithDescription("%s", description)
}

// readForm returns the parameters in the body of a POST. Those in the address count only
// where inQuery says so, which keeps secrets out of the logs of proxies.
func readForm(w http.ResponseWriter, r *http.Request, inQuery bool) (url.Values, error) {
	if r.Method != http.MethodPost || r.ContentLength == 0 {
		if !inQuery {
			return nil, nil
		}
		return parseForm(r.URL.RawQuery)
	}
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/x-www-form-urlencoded" {
		return nil, invalidRequest("the body must be application/x-www-form-urlencoded")
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxFormBytes))
	if err != nil {
		return nil, invalidRequest("the body is too large, or was cut short")
	}
	return parseForm(string(body))
}

func parseForm(text string) (url.Values, error) {
	form, err := url.ParseQuery(text)
	if err != nil {
		return nil, invalidRequest("the parameters are not encoded properly")
	}
	for name, values := range form {
		// RFC 8707 lets resource repeat. It is ignored here.
		if len(values) > 1 && name != "resource" {
			return nil, invalidRequest("a parameter is given more than once")
		}
	}
	return form, nil
}

// client reads a client's credentials from the header or from the form. Dovecot sends
// empty ones in the form beside the header.
func (r *request) client() (api.OIDCClientAuth, error) {
	inForm := api.OIDCClientAuth{ClientID: r.form.Get("client_id"), ClientSecret: r.form.Get("client_secret")}
	user, password, hasHeader := r.BasicAuth()
	if !hasHeader {
		return inForm, nil
	}
	id, badID := url.QueryUnescape(user)
	secret, badSecret := url.QueryUnescape(password)
	switch {
	case cmp.Or(badID, badSecret) != nil:
		return api.OIDCClientAuth{}, invalidRequest("the credentials in the Authorization header are not encoded properly")
	case inForm.ClientSecret != "" || inForm.ClientID != "" && inForm.ClientID != id:
		return api.OIDCClientAuth{}, invalidRequest("the client must say who it is in one way only")
	}
	return api.OIDCClientAuth{ClientID: id, ClientSecret: secret}, nil
}

// presented reads a request to the endpoints for introspection and revocation.
func (r *request) presented() (api.OIDCPresentedToken, error) {
	client, err := r.client()
	if err == nil && r.form.Get("token") == "" {
		err = invalidRequest("token is required")
	}
	return api.OIDCPresentedToken{OIDCClientAuth: client, Token: r.form.Get("token")}, err
}

// accessToken returns "" if the request has none.
func (r *request) accessToken() (string, error) {
	inForm := r.form.Get("access_token")
	token, isBearer := server.Bearer(r.Request)
	switch {
	case !isBearer || token == "":
		return inForm, nil
	case inForm != "":
		return "", invalidRequest("the access token must be sent in one way only")
	}
	return token, nil
}
