package federation_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/crewjam/saml"
	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// configure replaces the providers.
func (w *world) configure(providers string) {
	w.Configure("identity_providers: [" + providers + "]")
	w.Restart()
	w.panel = w.Principal("acme", accountserver.PermissionAuthLogin)
}

func TestClaimsAtUserInfo(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	w.rotate(t)
	keys := *w.oidcSite.handler.Load()
	w.oidcSite.handler.Store(new(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		name := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer access-")
		switch {
		case r.URL.Path == "/.well-known/openid-configuration":
			_ = json.NewEncoder(rw).Encode(claims{"issuer": w.oidcSite.URL, "jwks_uri": w.oidcSite.URL + "/keys", "userinfo_endpoint": w.oidcSite.URL + "/userinfo"})
		case r.URL.Path != "/userinfo":
			keys(rw, r)
		case name == "revoked":
			http.Error(rw, r.Header.Get("Authorization"), http.StatusUnauthorized)
		case name == "outage":
			rw.WriteHeader(http.StatusBadGateway)
		default:
			_ = json.NewEncoder(rw).Encode(claims{"sub": "sub-" + name, "preferred_username": name, "email": name + "@info.example", "email_verified": true})
		}
	})))
	request := w.token(t, "mira", claims{"preferred_username": nil, "email": nil})
	h.Contains(t, fmt.Sprint(h.Refused(t, w.panel, api.AuthOIDCLogin, request, invalid, "claims.name").Fields), "access_token")
	for token, code := range map[string]accountserver.Code{"access-otto": loginFailed, "access-revoked": loginFailed, "access-outage": unavailable} {
		request.AccessToken = token
		h.Refused(t, w.panel, api.AuthOIDCLogin, request, code)
	}
	request.AccessToken = "access-mira"
	user := h.Must(t, w.panel, api.AuthOIDCLogin, request).User
	h.Equal(t, "the user", fmt.Sprint(user.Name, " ", user.Email, " ", user.EmailVerified), "mira mira@info.example true")

	request = w.token(t, "noor", nil)
	request.AccessToken = "access-noor"
	user = h.Must(t, w.panel, api.AuthOIDCLogin, request).User
	h.Equal(t, "an address that UserInfo did not verify", fmt.Sprint(user.Email, " ", user.EmailVerified), "noor@corp.example false")
	h.Lacks(t, w.Log(), "access-")
}

func TestRequiredClaimsAndDomains(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	w.rotate(t)
	w.configure(fmt.Sprintf(`{name: corp, tenant: acme, oidc: {issuer: %q, client_id: panel},
  require: {claims: {hd: [corp.example], groups: [staff, board]}, email_domains: [Corp.Example]}}`, w.oidcSite.URL))
	with := func(name string, value any) api.AuthOIDCLoginRequest {
		all := claims{"hd": "corp.example", "groups": []string{"all", "board"}, "email_verified": true}
		all[name] = value
		return w.token(t, "director", all)
	}
	refuseStrangers := func() {
		for _, request := range []api.AuthOIDCLoginRequest{
			with("hd", nil), with("hd", "gmail.com"), with("groups", []string{"all"}), with("email_verified", false),
			with("email", "director@gmail.com"), with("email", "director@evil.corp.example"), with("email", "corp.example"),
		} {
			h.Refused(t, w.panel, api.AuthOIDCLogin, request, loginFailed)
		}
	}
	refuseStrangers()
	h.Refused(t, w.Admin(), api.UserGet, api.UserRequest{Username: "director"}, notFound)
	h.Must(t, w.panel, api.AuthOIDCLogin, with("name", "The Director"))
	refuseStrangers()
	h.Contains(t, w.Log(), "the claim hd has none")
}

func TestASubjectInANestedNameID(t *testing.T) {
	t.Parallel()
	const targetedID = "urn:oid:1.3.6.1.4.1.5923.1.1.1.10"
	w := start(t, h.Options{})
	w.configure(fmt.Sprintf(`{name: college, tenant: acme, claims: {subject: %q},
  saml: {issuer: %q, metadata_file: idp.xml, entity_id: "urn:panel", acs_url: "https://panel.example/acs"}}`, targetedID, w.samlSite.URL+"/metadata"))
	with := func(format saml.NameIDFormat) api.AuthSAMLLoginRequest {
		return w.response(t, "college", "sam", func(request *saml.IdpAuthnRequest) {
			statement := &request.Assertion.AttributeStatements[0]
			statement.Attributes = append(statement.Attributes, saml.Attribute{
				Name: targetedID, Values: []saml.AttributeValue{{NameID: &saml.NameID{Format: string(format), Value: "opaque-7"}}},
			})
		})
	}
	h.Refused(t, w.panel, api.AuthSAMLLogin, with(saml.TransientNameIDFormat), loginFailed)
	h.Must(t, w.panel, api.AuthSAMLLogin, with(saml.PersistentNameIDFormat))
	h.Equal(t, "the subject", w.identities(t, "sam")[0].Subject, "opaque-7")
}

// answerAs389 finds one entry for every search, and answers a bind with the code
// that is its password.
func answerAs389(conn net.Conn) {
	defer conn.Close()
	text := func(value string) *ber.Packet {
		return ber.NewString(ber.ClassUniversal, ber.TypePrimitive, ber.TagOctetString, value, "")
	}
	for {
		request, err := ber.ReadPacket(conn)
		if err != nil {
			return
		}
		send := func(tag ber.Tag, parts ...*ber.Packet) {
			message, operation := ber.NewSequence(""), ber.Encode(ber.ClassApplication, ber.TypeConstructed, tag, nil, "")
			for _, part := range parts {
				operation.AppendChild(part)
			}
			message.AppendChild(request.Children[0])
			message.AppendChild(operation)
			_, _ = conn.Write(message.Bytes())
		}
		finish := func(tag ber.Tag, code int, reason string) {
			send(tag, ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, ber.TagEnumerated, code, ""), text(""), text(reason))
		}
		if operation := request.Children[1]; operation.Tag == ldap.ApplicationBindRequest {
			var code int
			_, _ = fmt.Sscan(operation.Children[2].Data.String(), &code)
			finish(ldap.ApplicationBindResponse, code, "Account inactivated")
		} else {
			send(ldap.ApplicationSearchResultEntry, text("uid=dora,dc=example"), ber.NewSequence(""))
			finish(ldap.ApplicationSearchResultDone, 0, "")
		}
	}
}

func TestALockedUserIsNoOutage(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	h.Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go answerAs389(conn)
		}
	}()
	s := h.Start(t, h.Options{Config: fmt.Sprintf("log: {level: debug}\nidentity_providers: [{name: office, ldap: {uri: 'ldap://%s', base_dn: dc=example}}]", listener.Addr())})
	for answer, code := range map[string]accountserver.Code{"53": loginFailed, "19": loginFailed, "52": unavailable} {
		request := api.AuthLDAPLoginRequest{FederatedLogin: api.FederatedLogin{Provider: "office"}, Login: "dora", Password: answer}
		h.Refused(t, s.Admin(), api.AuthLDAPLogin, request, code)
	}
	h.Contains(t, s.Log(), "refused the password: Account inactivated")
}
