package federation_test

import (
	"encoding/base64"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/crewjam/saml"
	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func (w *world) down(t *testing.T) {
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "mira", nil), unavailable)
	h.Refused(t, w.panel, api.AuthBeginSAMLLogin, api.AuthBeginSAMLLoginRequest{Provider: "college"}, unavailable)
	w.rotate(t)
	w.samlSite.handler.Store(new(http.HandlerFunc(w.samlProvider(t).ServeMetadata)))
}

func (w *world) oidcSignIn(t *testing.T) {
	request := w.token(t, "mira", claims{"name": "Mira Voss", "email_verified": true, "employee": 90071992547409931})
	reply := h.Must(t, w.panel, api.AuthOIDCLogin, request)
	user := h.GetUser(t, w.Bearer(reply.Token), "mira")
	h.Equal(t, "fields", []string{user.Tenant, user.Email, user.DisplayName, user.Attributes["staff"]}, []string{"acme", "mira@corp.example", "Mira Voss", "90071992547409931"})
	h.Equal(t, "verified, has a password", []bool{user.EmailVerified, user.HasPassword}, []bool{true, false})
	h.Refused(t, w.panel, api.AuthOIDCLogin, request, loginFailed)
	h.Lacks(t, w.Log()+w.Dump(), request.IDToken, request.Nonce)

	renamed := w.token(t, "mira.new", claims{"sub": "sub-mira"})
	h.Equal(t, "the user of a subject with a new name", h.Must(t, w.panel, api.AuthOIDCLogin, renamed).User.ID, user.ID)
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "mira", claims{"sub": "SUB-MIRA", "email": ""}), conflict)
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "nora", claims{"email": "mira@corp.example"}), conflict)
	h.Equal(t, "audit entries", strings.Count(string(w.Admin().Post("audit/search", `{"username":"mira"}`).Body), `"call":"user/create"`), 1)
	h.Equal(t, "events", strings.Count(string(w.Admin().Post("events/list", `{"after":0}`).Body), `"user.create"`), 1)

	h.Must(t, w.Admin(), api.UserDisable, api.UserRequest{Username: "mira"})
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "mira", nil), loginFailed)
	h.Must(t, w.Admin(), api.UserDelete, api.UserRequest{Username: "mira"})
	h.Lacks(t, w.Dump(), "sub-mira")
	h.Refused(t, w.panel, api.AuthOIDCLogin, renamed, loginFailed)
	h.Refused(t, w.Admin(), api.UserGet, api.UserRequest{Username: "mira.new"}, notFound)

	var successes atomic.Int32
	var racing sync.WaitGroup
	for range 2 {
		request := w.token(t, "twin", nil)
		for range 3 {
			racing.Go(func() {
				if _, err := h.Try(w.panel, api.AuthOIDCLogin, request); err == nil {
					successes.Add(1)
				}
			})
		}
	}
	racing.Wait()
	h.Equal(t, "successes of two tokens, each sent three times at once", successes.Load(), 2)
	h.Equal(t, "verified without the claim", h.GetUser(t, w.Admin(), "twin").EmailVerified, false)
}

func (w *world) faultyTokens(t *testing.T) {
	for _, fault := range []claims{
		{"aud": "rival"}, {"aud": []string{"panel", "rival"}, "azp": "rival"}, {"iss": "https://other.example"},
		{"exp": w.Now().Add(-time.Minute).Unix()}, {"nonce": "another"}, {"nonce": nil}, {"sub": ""},
	} {
		h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "olga", fault), loginFailed)
	}
	stranger := *w
	stranger.key.key = newSigningKey(t).key
	h.Refused(t, w.panel, api.AuthOIDCLogin, stranger.token(t, "olga", nil), loginFailed)

	request := w.token(t, "olga", nil)
	request.IDToken = "no token"
	h.Refused(t, w.panel, api.AuthOIDCLogin, request, loginFailed)
	request = w.token(t, "olga", claims{"nonce": ""})
	request.Nonce = ""
	h.Refused(t, w.panel, api.AuthOIDCLogin, request, invalid, "nonce")
	request = w.token(t, "olga", nil)
	request.DeviceInfo = &api.DeviceInfo{RemoteAddr: "nowhere"}
	h.Refused(t, w.panel, api.AuthOIDCLogin, request, invalid, "device_info.remote_addr")
	request.DeviceInfo, request.Provider = nil, "strong"
	h.Refused(t, w.panel, api.AuthOIDCLogin, request, loginFailed)
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "ol/ga ga", nil), invalid, "claims.name", "claims.email")
	h.Refused(t, w.Admin(), api.UserGet, api.UserRequest{Username: "olga"}, notFound)
}

func (w *world) samlSignIn(t *testing.T) {
	earliest := w.Now().Add(8760*time.Hour - time.Second)
	request := w.response(t, "college", "sam", nil)
	user := h.Must(t, w.panel, api.AuthSAMLLogin, request).User
	h.Equal(t, "fields", []string{user.Name, user.Tenant, user.Email, user.DisplayName, user.FirstName, user.LastName},
		[]string{"sam", "acme", "sam@college.example", "Full Name", "Full", "Name"})
	h.Equal(t, "expires in a year", user.ExpiresAt.After(earliest) && user.ExpiresAt.Before(w.Now().Add(8761*time.Hour)), true)
	h.Equal(t, "subject", w.identities(t, "sam")[0].Subject, "oid-sam")
	h.Refused(t, w.panel, api.AuthSAMLLogin, request, loginFailed)
	h.Equal(t, "the second sign-in", h.Must(t, w.panel, api.AuthSAMLLogin, w.response(t, "college", "sam", nil)).User.ID, user.ID)

	h.Check(t, w.Admin().Post("user/update", `{"username":"sam","expires_at":"`+w.Now().Add(time.Minute).UTC().Format(time.RFC3339)+`"}`).Err)
	w.Advance(2 * time.Minute)
	h.Refused(t, w.panel, api.AuthSAMLLogin, w.response(t, "college", "sam", nil), loginFailed)

	encrypted := w.response(t, "sealed", "eve", nil)
	h.Contains(t, decode(t, encrypted.SAMLResponse), "EncryptedAssertion")
	h.Equal(t, "mapped name", h.Must(t, w.panel, api.AuthSAMLLogin, encrypted).User.Name, "s-eve")
	h.Equal(t, "mapped subject", w.identities(t, "s-eve")[0].Subject, "eve@college.example")
}

func decode(t *testing.T, response string) string {
	text, err := base64.StdEncoding.DecodeString(response)
	h.Check(t, err)
	return string(text)
}

func (w *world) faultyResponses(t *testing.T) {
	for _, fault := range []func(*saml.IdpAuthnRequest){
		func(r *saml.IdpAuthnRequest) { r.IDP.Key, r.IDP.Certificate = otherPair().key, otherPair().cert },
		func(r *saml.IdpAuthnRequest) { r.Assertion.Issuer.Value = "urn:other" },
		func(r *saml.IdpAuthnRequest) {
			r.Assertion.Conditions.AudienceRestrictions[0].Audience.Value = "urn:other"
		},
		func(r *saml.IdpAuthnRequest) { r.Assertion.Conditions.NotOnOrAfter = w.Now().Add(-time.Hour) },
		func(r *saml.IdpAuthnRequest) {
			r.Assertion.AttributeStatements, r.Assertion.Subject.NameID.Format = nil, string(saml.TransientNameIDFormat)
		},
	} {
		h.Refused(t, w.panel, api.AuthSAMLLogin, w.response(t, "college", "tess", fault), loginFailed)
	}
	unasked := w.response(t, "college", "tess", func(r *saml.IdpAuthnRequest) {
		r.Request.ID = "id-9999999999-a-b"
		r.Assertion.Subject.SubjectConfirmations[0].SubjectConfirmationData.InResponseTo = r.Request.ID
	})
	h.Refused(t, w.panel, api.AuthSAMLLogin, unasked, loginFailed)
	unasked.RequestID = "id-9999999999-a-b"
	h.Refused(t, w.panel, api.AuthSAMLLogin, unasked, loginFailed)

	good := w.response(t, "college", "tess", nil)
	for _, text := range []string{strings.ReplaceAll(decode(t, good.SAMLResponse), "oid-tess", "oid-sam"), "<a>"} {
		changed := good
		changed.SAMLResponse = base64.StdEncoding.EncodeToString([]byte(text))
		h.Refused(t, w.panel, api.AuthSAMLLogin, changed, loginFailed)
	}
	w.Advance(6 * time.Minute)
	h.Refused(t, w.panel, api.AuthSAMLLogin, good, loginFailed)
	good.SAMLResponse = "?"
	h.Refused(t, w.panel, api.AuthSAMLLogin, good, invalid, "saml_response")
	h.Refused(t, w.Admin(), api.UserGet, api.UserRequest{Username: "tess"}, notFound)
}

func (w *world) secondFactor(t *testing.T) {
	session := w.Bearer(h.Must(t, w.panel, api.AuthSAMLLogin, w.response(t, "college", "uma", nil)).Token)
	token := w.token(t, "uma", nil)
	h.Must(t, session, api.IdentityLinkOwn, api.IdentityLinkOwnRequest{Proof: api.Proof{Username: "uma"}, Provider: "corp", IDToken: token.IDToken, Nonce: token.Nonce})
	code, err := totp.GenerateCode(h.Must(t, session, api.UserEnableOTP, api.Proof{Username: "uma"}).TOTPSecret, w.Now())
	h.Check(t, err)
	codes := h.Must(t, session, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "uma", OTP: code}).RecoveryCodes

	request := w.response(t, "college", "uma", nil)
	h.Refused(t, w.panel, api.AuthSAMLLogin, request, accountserver.CodeSecondFactorRequired)
	w.Advance(2 * time.Minute)
	request.RecoveryCode = "wrong"
	h.Refused(t, w.panel, api.AuthSAMLLogin, request, loginFailed)
	request.RecoveryCode = codes[0]
	h.Must(t, w.panel, api.AuthSAMLLogin, request)
	request.RecoveryCode = codes[1]
	h.Refused(t, w.panel, api.AuthSAMLLogin, request, loginFailed)

	token = w.token(t, "uma", nil)
	h.Refused(t, w.panel, api.AuthOIDCLogin, token, accountserver.CodeSecondFactorRequired)
	token.Provider = "strong"
	h.Equal(t, "counts as a second factor", h.Must(t, w.panel, api.AuthOIDCLogin, token).Session.SecondFactor, true)
}

func (w *world) keyRotation(t *testing.T) {
	old := *w
	w.rotate(t)
	h.Must(t, w.panel, api.AuthOIDCLogin, w.token(t, "rosa", nil))
	h.Refused(t, w.panel, api.AuthOIDCLogin, old.token(t, "rosa", nil), loginFailed)

	old = *w
	w.rotate(t)
	w.Advance(61 * time.Minute)
	h.Refused(t, w.panel, api.AuthOIDCLogin, old.token(t, "rosa", nil), loginFailed)

	w.oidcSite.handler.Store(nil)
	w.Advance(61 * time.Minute)
	h.Must(t, w.panel, api.AuthOIDCLogin, w.token(t, "rosa", nil))
	old.key = newSigningKey(t)
	h.Refused(t, w.panel, api.AuthOIDCLogin, old.token(t, "rosa", nil), unavailable)
	w.Advance(24 * time.Hour)
	h.Refused(t, w.panel, api.AuthOIDCLogin, w.token(t, "rosa", nil), unavailable)
}
