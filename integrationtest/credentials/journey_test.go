//go:build !short

package credentials_test

import (
	"bytes"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"testing"
	"time"

	"filippo.io/age"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestFromImportedHashToRecovery(t *testing.T) {
	scenario(t, passkeysOn, func(t *testing.T, s *h.Server, admin *h.Caller) {
		const answer, letter = "the old mill pond", "dear Mira"
		sum := sha1.Sum([]byte(h.Password))
		user := h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira"}, PasswordHash: "{SHA}" + base64.StdEncoding.EncodeToString(sum[:])}).User
		schemes := func() map[string]int64 {
			return h.Must(t, admin, api.UserCountPasswordSchemes, api.UserCountPasswordSchemesRequest{}).Schemes
		}
		h.Equal(t, "schemes", schemes(), map[string]int64{user.PasswordScheme: 1})
		early := h.Must(t, admin, api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof("mira"), Service: "imap"})
		h.Must(t, admin, api.UserSetRecovery, api.UserSetRecoveryRequest{Proof: proof("mira"), Hint: "where we swam", Answer: answer})

		recipient, err := age.ParseX25519Recipient(h.Must(t, admin, api.UserEnableEncryption, proof("mira")).User.EncryptionPublicKey)
		h.Check(t, err)
		var mail bytes.Buffer
		w, err := age.Encrypt(&mail, recipient)
		h.Check(t, err)
		fmt.Fprint(w, letter)
		h.Check(t, w.Close())
		readMail := func(password string) string {
			t.Helper()
			request := check("mira", password)
			request.WithEncryptionKey = true
			identity, err := age.ParseX25519Identity(h.Must(t, admin, api.AuthCheck, request).EncryptionKey)
			h.Check(t, err)
			r, err := age.Decrypt(bytes.NewReader(mail.Bytes()), identity)
			h.Check(t, err)
			text, err := io.ReadAll(r)
			h.Check(t, err)
			h.Equal(t, "the letter", string(text), letter)
			return identity.String()
		}
		privateKey := readMail(h.Password)
		h.Equal(t, "schemes after a sign-in", schemes(), map[string]int64{"argon2id": 1})
		h.Equal(t, "password_changed_at", h.GetUser(t, admin, "mira").PasswordChangedAt, user.PasswordChangedAt)
		readMail(h.Password)
		readMail(early.Password)

		token := h.Must(t, admin, api.AuthLogin, plainLogin("mira")).Token
		mira := s.Bearer(token)
		secret := h.Must(t, mira, api.UserEnableOTP, proof("mira")).TOTPSecret
		otp := func() api.SecondFactor {
			s.Advance(30 * time.Second)
			code, err := exec.Command("oathtool", "--totp", "-b", "-N", fmt.Sprint("@", s.Now().Unix()), secret).Output()
			h.Check(t, err)
			return api.SecondFactor{OTP: strings.TrimSpace(string(code))}
		}
		codes := h.Must(t, mira, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "mira", OTP: otp().OTP}).RecoveryCodes
		h.Must(t, admin, api.AuthLogin, login("mira", h.Password, otp()))
		h.Refused(t, admin, api.AuthCheck, check("mira", h.Password), failed)

		key := newSecurityKey(user)
		h.Must(t, mira, api.UserRegisterPasskey, key.create(t, mira, site, proofWith("mira", otp())))
		passkey := api.SecondFactor{Passkey: key.sign(t, site, h.Must(t, mira, api.UserBeginPasskeyCheck, named("mira")))}
		late := h.Must(t, mira, api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proofWith("mira", passkey), Service: "imap"})
		readMail(late.Password)
		h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: late.Password, Service: "dav"}, failed)
		h.Refused(t, admin, api.AuthLogin, login("mira", late.Password, otp()), failed)
		h.Refused(t, mira, api.UserDisableOTP, api.Proof{Username: "mira", CurPassword: late.Password, SecondFactor: otp()}, failed)
		h.Must(t, mira, api.UserRevokeAppSpecificPassword, api.UserRevokeAppSpecificPasswordRequest{Username: "mira", PasswordID: early.ID})
		h.Refused(t, admin, api.AuthCheck, check("mira", early.Password), failed)
		held := h.Must(t, mira, api.UserListCredentials, named("mira"))
		h.Equal(t, "listed", held.AppSpecificPasswords, []api.AppSpecificPassword{late.AppSpecificPassword})

		h.Equal(t, "hint", h.Must(t, admin, api.AuthGetRecoveryHint, byName("mira")).Hint, "where we swam")
		recovery := api.AuthRecoverRequest{LoginName: byName("mira"), Answer: " The old  Mill pond", Password: newPassword}
		h.Refused(t, admin, api.AuthRecover, recovery, needsFactor)
		recovery.RecoveryCode = codes[0]
		h.Must(t, admin, api.AuthRecover, recovery)
		h.Refused(t, mira, api.UserGet, named("mira"), unauthenticated)
		readMail(late.Password)
		h.Must(t, admin, api.UserResetSecondFactors, named("mira"))
		readMail(newPassword)
		h.Must(t, admin, api.UserChangePassword, api.UserChangePasswordRequest{Proof: api.Proof{Username: "mira", CurPassword: newPassword}, Password: h.Password})
		readMail(h.Password)

		h.Refused(t, admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira"}, conflict, "discard_encryption_key")
		dump := s.Dump()
		generated := h.Must(t, admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira", DiscardEncryptionKey: true}).Password
		fresh := h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: generated, WithEncryptionKey: true}).EncryptionKey
		h.Contains(t, fresh, "AGE-SECRET-KEY-")
		h.Lacks(t, fresh, privateKey)
		h.Lacks(t, dump+s.Dump()+s.Log(), append(codes, h.Password, newPassword, generated, answer, "where we swam", secret, token, early.Password, late.Password, privateKey, fresh)...)
	})
}
