package credentials_test

import (
	"net/url"
	"testing"

	"github.com/descope/virtualwebauthn"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestWhatRealAuthenticatorsSend(t *testing.T) {
	t.Parallel()
	app := virtualwebauthn.RelyingParty{ID: site.ID, Origin: "android:apk-key-hash:47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU"}
	s := h.Start(t, h.Options{Config: "log: {level: debug}\nwebauthn: {rp_id: example.org, origins: ['" + site.Origin + "', '" + app.Origin + "']}"})
	admin := s.Admin()
	key := newSecurityKey(h.CreateUser(t, admin, api.NewUser{Name: "mira"}))
	h.Must(t, admin, api.UserRegisterPasskey, key.create(t, admin, app, proof("mira")))
	from := func(at virtualwebauthn.RelyingParty) api.AuthPasskeyLoginRequest {
		return api.AuthPasskeyLoginRequest{Passkey: key.sign(t, at, h.Must(t, admin, api.AuthBeginPasskeyLogin, api.LoginName{}))}
	}
	for _, eligible := range []bool{true, false} {
		key.Options.BackupEligible, key.Options.BackupState = eligible, eligible
		h.Must(t, admin, api.AuthPasskeyLogin, from(site))
		h.Must(t, admin, api.AuthPasskeyLogin, from(app))
	}

	app.Origin = "android:apk-key-hash:another"
	h.Refused(t, admin, api.AuthPasskeyLogin, from(app), failed)
	h.Contains(t, s.Log(), "a passkey was refused", "apk-key-hash:another")
}

func TestTheIssuerSurvivesInTheURI(t *testing.T) {
	t.Parallel()
	const issuer = "Example Mail & Co + 100% = ?#"
	admin := h.Start(t, h.Options{Config: "totp: {issuer: '" + issuer + "'}"}).Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "mira"})
	reply := h.Must(t, admin, api.UserEnableOTP, proof("mira"))
	uri, err := url.Parse(reply.URI)
	h.Check(t, err)
	h.Equal(t, "the label, issuer and secret", []string{uri.Path, uri.Query().Get("issuer"), uri.Query().Get("secret")},
		[]string{"/" + issuer + ":mira", issuer, reply.TOTPSecret})
	h.Lacks(t, uri.RawQuery, "+")
}
