// Package oidc is the front end for OpenID Connect. It reads each endpoint's form and
// headers into a call, and writes the reply or the error as the protocol has it. What is
// allowed is decided in actions/oidc.
//
// Of zitadel/oidc it uses the protocol's types, and not the package op, whose handlers
// make decisions of their own, and which starts a tracer in every program that links it.
package oidc

import (
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"

	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/server"
)

// The paths of the endpoints, after the issuer.
const (
	pathAuthorize  = "/oidc/authorize"
	pathToken      = "/oidc/token"
	pathUserinfo   = "/oidc/userinfo"
	pathIntrospect = "/oidc/introspect"
	pathRevoke     = "/oidc/revoke"
	pathLogout     = "/oidc/logout"
	pathKeys       = "/oidc/keys"
)

// identity makes the calls. Clients and browsers prove themselves inside the requests.
var identity = &actions.ListenerIdentity{Actor: "listener:oidc", Rights: actions.Rights{accountserver.PermissionAuthLogin: {actions.Scope{}: true}}}

type frontEnd struct {
	server *server.Server
	// secure says that the issuer is https, as all are but those on loopback.
	secure bool
}

// audience is who an endpoint is for. That decides how its errors look, and whether
// the scripts of other sites may call it.
type audience int

const (
	browsers audience = iota
	servers
	// clients are servers, and also applications that run in a browser.
	clients
)

type endpoint struct {
	path     string
	methods  []string
	audience audience
	// serve has written nothing if it returns an error.
	serve func(w http.ResponseWriter, r *request) error
}

// Mount serves the provider's endpoints, below the issuer's path, on the server's HTTPS listeners.
func Mount(s *server.Server, issuer string) error {
	parsed, err := url.Parse(issuer)
	if err != nil {
		return err
	}
	document, err := json.Marshal(discovery(issuer))
	if err != nil {
		return err
	}
	f := &frontEnd{server: s, secure: parsed.Scheme == "https"}
	get, post, both := []string{http.MethodGet, http.MethodHead}, []string{http.MethodPost}, []string{http.MethodGet, http.MethodPost}
	metadata := endpoint{protocol.DiscoveryEndpoint, get, clients, func(w http.ResponseWriter, _ *request) error { return writePublic(w, document) }}
	// Plain OAuth looks for the same document here, with the issuer's path at the end (RFC 8414).
	s.HandlePath(protocol.AuthorizationServerMetadataEndpoint+parsed.Path, metadata.handle)
	for _, e := range []endpoint{
		metadata,
		{pathKeys, get, clients, f.keys},
		{pathAuthorize, both, browsers, f.authorize},
		{api.OIDCResumePath, []string{http.MethodGet}, browsers, f.resume},
		{pathLogout, both, browsers, f.logout},
		{pathToken, post, clients, f.token},
		{pathUserinfo, both, clients, f.userinfo},
		{pathRevoke, post, clients, f.revoke},
		{pathIntrospect, post, servers, f.introspect},
	} {
		s.HandlePath(parsed.Path+e.path, e.handle)
	}
	return nil
}

var noStore, anyOrigin = []string{"no-store"}, []string{"*"}

func (e endpoint) handle(w http.ResponseWriter, r *http.Request, from server.Origin) {
	header := w.Header()
	header["Cache-Control"] = noStore
	if e.audience == clients && r.Header["Origin"] != nil {
		// No cookie counts at these endpoints, so a script gets nothing that it has no token for.
		header["Access-Control-Allow-Origin"] = anyOrigin
		header.Set("Access-Control-Expose-Headers", "WWW-Authenticate")
		if r.Method == http.MethodOptions {
			header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
			w.WriteHeader(http.StatusNoContent)
			return
		}
	}
	if !slices.Contains(e.methods, r.Method) {
		header.Set("Allow", strings.Join(e.methods, ", "))
		e.refuse(w, http.StatusMethodNotAllowed, protocol.ErrInvalidRequest().WithDescription("this takes only %s", header.Get("Allow")))
		return
	}
	from.Credential.Listener = identity
	form, err := readForm(w, r, e.audience == browsers)
	if err == nil {
		err = e.serve(w, &request{Request: r, from: from, form: form})
	}
	if err != nil {
		e.fail(w, err)
	}
}

func discovery(issuer string) protocol.DiscoveryConfiguration {
	withSecret := []protocol.AuthMethod{protocol.AuthMethodBasic, protocol.AuthMethodPost}
	orPublic := append(slices.Clone(withSecret), protocol.AuthMethodNone)
	return protocol.DiscoveryConfiguration{
		Issuer:                issuer,
		AuthorizationEndpoint: issuer + pathAuthorize,
		TokenEndpoint:         issuer + pathToken,
		UserinfoEndpoint:      issuer + pathUserinfo,
		IntrospectionEndpoint: issuer + pathIntrospect,
		RevocationEndpoint:    issuer + pathRevoke,
		EndSessionEndpoint:    issuer + pathLogout,
		JwksURI:               issuer + pathKeys,

		ScopesSupported:                  api.OIDCScopes(),
		ResponseTypesSupported:           []string{string(protocol.ResponseTypeCode)},
		ResponseModesSupported:           []string{string(protocol.ResponseModeQuery)},
		GrantTypesSupported:              []protocol.GrantType{protocol.GrantTypeCode, protocol.GrantTypeRefreshToken},
		SubjectTypesSupported:            []string{"public"},
		IDTokenSigningAlgValuesSupported: api.SigningRS256.Values(),
		CodeChallengeMethodsSupported:    []protocol.CodeChallengeMethod{protocol.CodeChallengeMethodS256},
		ClaimsSupported: strings.Fields(`iss sub aud exp iat nonce at_hash sid auth_time amr
			preferred_username name given_name family_name locale tenant email email_verified groups`),

		TokenEndpointAuthMethodsSupported:          orPublic,
		RevocationEndpointAuthMethodsSupported:     orPublic,
		IntrospectionEndpointAuthMethodsSupported:  withSecret,
		AuthorizationResponseIssParameterSupported: true,
	}
}
