package credentials_test

import (
	"encoding/json"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestTOTP(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		h.CreateUser(t, admin, api.NewUser{Name: "mira", TOTPRequired: true})
		mira, thief := signIn(t, s, admin, "mira"), signIn(t, s, admin, "mira")
		h.Refused(t, mira, api.UserGet, named("mira"), forbidden)
		h.Must(t, mira, api.UserEnableOTP, proof("mira"))
		h.Equal(t, "has_2fa while pending", h.GetUser(t, admin, "mira").Has2FA, false)
		h.Refused(t, mira, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "mira", OTP: "wrong"}, failed)
		secret, codes := enrolOTP(t, s, mira, "mira")
		h.Equal(t, "recovery codes", len(codes), 10)
		h.GetUser(t, mira, "mira")
		h.Refused(t, thief, api.UserGet, named("mira"), forbidden)
		h.Refused(t, thief, api.UserEnableOTP, proof("mira"), needsFactor)
		h.Refused(t, admin, api.UserChangePassword, api.UserChangePasswordRequest{Proof: proof("mira"), Password: newPassword}, needsFactor)
		h.Refused(t, admin, api.AuthLogin, plainLogin("mira"), needsFactor, "otp", "recovery_code")
		h.Refused(t, mira, api.UserUpdate, api.UserUpdateRequest{Username: "mira", TOTPRequired: new(false)}, forbidden, "totp_required")

		for _, factor := range []api.SecondFactor{nextOTP(t, s, secret), {RecoveryCode: codes[3]}} {
			h.Equal(t, "sign-ins by one code", successes(t, 3, func() error {
				_, err := h.Try(admin, api.AuthLogin, login("mira", h.Password, factor))
				return err
			}, failed), 1)
		}
		h.Refused(t, mira, api.UserDisableOTP, proofWith("mira", nextOTP(t, s, secret)), conflict)
		h.Must(t, mira, api.UserCreateRecoveryCodes, proofWith("mira", nextOTP(t, s, secret)))
		h.Refused(t, admin, api.AuthLogin, login("mira", h.Password, api.SecondFactor{RecoveryCode: codes[0]}), failed)
		h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", TOTPRequired: new(false)})
		h.Must(t, mira, api.UserDisableOTP, proofWith("mira", nextOTP(t, s, secret)))
		h.Must(t, admin, api.AuthLogin, plainLogin("mira"))

		groupDemandsAFactor(t, s, admin)
		keysAreNoWayRoundAFactor(t, s, admin)
	})
}

func groupDemandsAFactor(t *testing.T, s *h.Server, admin *h.Caller) {
	h.CreateUser(t, admin, api.NewUser{Name: "tomas"})
	tomas := signIn(t, s, admin, "tomas")
	h.GetUser(t, tomas, "tomas")
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff", TOTPRequired: true})
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: "tomas"})
	h.Refused(t, tomas, api.UserGet, named("tomas"), forbidden)
	h.Equal(t, "enrolment_only", h.Must(t, admin, api.AuthLogin, plainLogin("tomas")).Session.EnrolmentOnly, true)
	secret, _ := enrolOTP(t, s, tomas, "tomas")
	h.GetUser(t, tomas, "tomas")
	h.Refused(t, tomas, api.UserDisableOTP, proofWith("tomas", nextOTP(t, s, secret)), conflict)
	h.Must(t, admin, api.GroupUpdate, api.GroupUpdateRequest{Group: "staff", Disabled: new(true)})
	h.Must(t, tomas, api.UserDisableOTP, proofWith("tomas", nextOTP(t, s, secret)))
}

func keysAreNoWayRoundAFactor(t *testing.T, s *h.Server, admin *h.Caller) {
	h.CreateUser(t, admin, api.NewUser{Name: "ida"})
	ida, earlier, request := signIn(t, s, admin, "ida"), signIn(t, s, admin, "ida"), api.APIKeyCreateRequest{Name: "script", Username: "ida"}
	key := s.Bearer(h.Must(t, ida, api.APIKeyCreate, request).Key)
	h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "ida", TOTPRequired: new(true)})
	h.Refused(t, key, api.APIKeyCreate, request, forbidden)
	h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "ida", TOTPRequired: new(false)})
	enrolOTP(t, s, ida, "ida")
	h.Refused(t, key, api.APIKeyCreate, request, forbidden)
	h.Refused(t, earlier, api.APIKeyCreate, request, forbidden)
	h.Must(t, ida, api.APIKeyCreate, request)
}

func TestPasskeys(t *testing.T) {
	scenario(t, passkeysOn, func(t *testing.T, s *h.Server, admin *h.Caller) {
		key, elsewhere := newSecurityKey(h.CreateUser(t, admin, api.NewUser{Name: "mira"})), site
		elsewhere.Origin = "https://other.example.org"
		h.Refused(t, admin, api.UserRegisterPasskey, key.create(t, admin, elsewhere, proof("mira")), invalid, "credential")
		unproved := newSecurityKey(h.GetUser(t, admin, "mira")).create(t, admin, site, proof("mira"))
		registered := h.Must(t, admin, api.UserRegisterPasskey, key.create(t, admin, site, proof("mira")))
		h.Equal(t, "recovery codes", len(registered.RecoveryCodes), 10)
		h.Refused(t, admin, api.UserRegisterPasskey, unproved, invalid, "credential")
		h.Equal(t, "listed", h.Must(t, admin, api.UserListCredentials, named("mira")).Passkeys, []api.Passkey{registered.Passkey})

		challenge := func() api.PasskeyOptionsReply { return h.Must(t, admin, api.AuthBeginPasskeyLogin, api.LoginName{}) }
		alone := func(assertion json.RawMessage) api.AuthPasskeyLoginRequest {
			return api.AuthPasskeyLoginRequest{Passkey: assertion}
		}
		first := challenge()
		h.GetUser(t, s.Bearer(h.Must(t, admin, api.AuthPasskeyLogin, alone(key.sign(t, site, first))).Token), "mira")
		h.Refused(t, admin, api.AuthPasskeyLogin, alone(key.sign(t, site, first)), failed)
		h.Refused(t, admin, api.AuthPasskeyLogin, alone(key.sign(t, elsewhere, challenge())), failed)
		h.Refused(t, admin, api.AuthPasskeyLogin, alone(json.RawMessage(`{}`)), invalid, "passkey")
		old := challenge()
		s.Advance(6 * time.Minute)
		h.Refused(t, admin, api.AuthPasskeyLogin, alone(key.sign(t, site, old)), failed)
		h.Must(t, admin, api.AuthPasskeyLogin, alone(key.sign(t, site, challenge())))
		key.credential.Counter -= 2
		h.Refused(t, admin, api.AuthPasskeyLogin, alone(key.sign(t, site, challenge())), failed)
		key.credential.Counter += 10

		key.Options.UserNotVerified = true
		h.Refused(t, admin, api.AuthPasskeyLogin, alone(key.sign(t, site, challenge())), failed)
		second := func() api.SecondFactor {
			return api.SecondFactor{Passkey: key.sign(t, site, h.Must(t, admin, api.AuthBeginPasskeyLogin, byName("mira")))}
		}
		h.Refused(t, admin, api.AuthLogin, plainLogin("mira"), needsFactor, "passkey")
		h.Must(t, admin, api.AuthLogin, login("mira", h.Password, second()))
		h.Contains(t, string(h.Must(t, admin, api.AuthBeginPasskeyLogin, byName("nobody")).Options), "allowCredentials")
		h.Must(t, admin, api.UserDeletePasskey, api.UserDeletePasskeyRequest{Proof: proofWith("mira", second()), PasskeyID: registered.Passkey.ID})
		h.Must(t, admin, api.AuthLogin, plainLogin("mira"))
	})
}
