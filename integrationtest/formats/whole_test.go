package formats_test

import (
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"math/big"
	"testing"

	"github.com/descope/virtualwebauthn"
	"golang.org/x/crypto/ssh"

	"accountserver"
	"accountserver/api"
	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
)

// isWhole wants all that the fixture stored to be there and to work. What only
// reads comes first.
func (s *site) isWhole(t *testing.T) {
	s.repliesHold(t)
	s.verifies(t)
	s.outboxIsDelivered(t)
	s.bearersWork(t)
	s.applicationWorks(t)
	s.retryIsAnswered(t)
	s.x509KeysWork(t)
	s.sshKeysSign(t)
	s.namesStayTaken(t)
	s.credentialsWork(t)
	s.begunStepsFinish(t)
	s.invitationIsAccepted(t)
	s.deletionIsDue(t)
	s.writesGoOn(t)
	s.verifies(t)
}

func (s *site) repliesHold(t *testing.T) {
	admin := s.Admin()
	recorded := decode[[]exchange](t, []byte(s.read(t, repliesFile)))
	if len(recorded) == 0 {
		t.Fatal("no reply is recorded")
	}
	for _, then := range recorded {
		what, now := then.Call+" "+then.Request, admin.Post(then.Call, then.Request)
		if now.Err != nil {
			t.Fatalf("%s: %v", what, now.Err)
		}
		stillHolds(t, what, then.Reply, now.Body)
	}
}

func (s *site) verifies(t *testing.T) {
	report, err := daemon.Verify(t.Context(), s.DaemonOptions())
	h.Check(t, err)
	h.Equal(t, "the faults", report.Faults, nil)
}

func (s *site) outboxIsDelivered(t *testing.T) {
	// TestHostedDatabasesAreMadeAgain has the server for which that job waits.
	s.awaitJobs(t, func(job api.Job) bool { return s.ResourcePassword != "" && job.Kind == "database" })
	message := s.webhook.Load()
	if message == nil {
		t.Fatal("the webhook that waited was not delivered")
	}
	stillHolds(t, "the webhook", s.Webhook, []byte(*message))
	login := h.Must(t, s.Admin(), api.AuthMagicLogin, api.AuthMagicLoginRequest{Token: s.mailedToken(t, noorAddress)})
	h.Equal(t, "the user of the link that waited", login.User.Name, "noor")
}

func (s *site) bearersWork(t *testing.T) {
	for what, token := range map[string]string{"API key": s.UserKey, "login session": s.Session} {
		h.Equal(t, "the user of the "+what, h.Must(t, s.Bearer(token), api.CallerGet, api.Empty{}).Username, "mira")
	}
	robot := s.Bearer(s.PrincipalKey)
	h.GetUser(t, robot, "mira")
	h.Refused(t, robot, api.UserDisable, api.UserRequest{Username: "noor"}, accountserver.CodeForbidden)
}

func (s *site) retryIsAnswered(t *testing.T) {
	again := s.Admin().WithHeader(api.HeaderIdempotencyKey, idempotencyKey).Post(s.Retry.Call, s.Retry.Request)
	h.Check(t, again.Err)
	stillHolds(t, "the stored reply", s.Retry.Reply, again.Body)
}

func parseCertificate(t *testing.T, text string) *x509.Certificate {
	t.Helper()
	block, _ := pem.Decode([]byte(text))
	if block == nil {
		t.Fatalf("no certificate in %q", text)
	}
	certificate, err := x509.ParseCertificate(block.Bytes)
	h.Check(t, err)
	return certificate
}

func (s *site) x509KeysWork(t *testing.T) {
	admin := s.Admin()
	issuer := func(name string) *x509.Certificate {
		return parseCertificate(t, h.Must(t, admin, api.PKICAGet, api.PKICARequest{CA: name}).CA.CertificatePEM)
	}
	for _, ca := range h.Must(t, admin, api.PKICAList, api.PKICAListRequest{}).CAs {
		issued := h.Must(t, admin, api.PKICertificateIssue, api.PKICertificateIssueRequest{CA: ca.Name, CommonName: "later"})
		h.Check(t, parseCertificate(t, issued.CertificatePEM).CheckSignatureFrom(issuer(ca.Name)))
	}

	served := admin.Get("/pki/people/crl")
	h.Check(t, served.Err)
	list, err := x509.ParseRevocationList(served.Body)
	h.Check(t, err)
	h.Check(t, list.CheckSignatureFrom(issuer("people")))
	h.Equal(t, "the number of revoked certificates", len(list.RevokedCertificateEntries), 1)
	serial, _ := new(big.Int).SetString(s.RevokedSerial, 16)
	h.Equal(t, "the revoked serial", list.RevokedCertificateEntries[0].SerialNumber.String(), serial.String())

	pair := h.Must(t, admin, api.CertGetKey, api.CertRequest{CertificateID: s.ACMECertificate})
	_, err = tls.X509KeyPair([]byte(pair.ChainPEM), []byte(pair.PrivateKeyPEM))
	h.Check(t, err)
}

func newSSHKey(t *testing.T) string {
	raw, _, err := ed25519.GenerateKey(nil)
	h.Check(t, err)
	key, err := ssh.NewPublicKey(raw)
	h.Check(t, err)
	return string(ssh.MarshalAuthorizedKey(key))
}

func parseSSHKey(t *testing.T, text string) ssh.PublicKey {
	t.Helper()
	key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(text))
	h.Check(t, err)
	return key
}

func (s *site) sshKeysSign(t *testing.T) {
	for _, ca := range h.Must(t, s.Admin(), api.SSHCAList, api.SSHCAListRequest{}).CAs {
		signed := h.Must(t, s.Bearer(s.Session), api.SSHSign, api.SSHSignRequest{CA: ca.Name, PublicKey: newSSHKey(t)})
		certificate, ok := parseSSHKey(t, signed.Certificate).(*ssh.Certificate)
		if !ok {
			t.Fatalf("%s gave no certificate", ca.Name)
		}
		h.Equal(t, "the signer", certificate.SignatureKey.Marshal(), parseSSHKey(t, ca.PublicKey).Marshal())
		h.Check(t, (&ssh.CertChecker{Clock: s.Now}).CheckCert("deploy", certificate))
	}
}

// namesStayTaken reaches the rows that are found by a digest, and that no read shows.
func (s *site) namesStayTaken(t *testing.T) {
	admin := s.Admin()
	h.Refused(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "gone"}}, accountserver.CodeConflict)
	h.Refused(t, admin, api.IdentityLink, api.IdentityLinkRequest{Username: "noor", Provider: "office", Subject: "staff-7"}, accountserver.CodeConflict)
	if s.FormerName != "" {
		h.Refused(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: s.FormerName}}, accountserver.CodeConflict)
	}
}

// credentialsWork tries those that are part of an account.
func (s *site) credentialsWork(t *testing.T) {
	s.newerCredentialsWork(t)
	admin, mira := s.Admin(), api.LoginName{Username: "mira"}
	for _, name := range []string{"noor", "ivo"} {
		h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: name, Password: s.Password})
	}
	h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "dana", Password: s.Password}, accountserver.CodeLoginFailed)

	login := func(factor api.SecondFactor) api.AuthLoginRequest {
		return api.AuthLoginRequest{LoginName: mira, Password: s.Password, SecondFactor: factor}
	}
	h.Refused(t, admin, api.AuthLogin, login(api.SecondFactor{}), accountserver.CodeSecondFactorRequired)
	h.Refused(t, admin, api.AuthLogin, login(api.SecondFactor{RecoveryCode: s.SpentRecoveryCode}), accountserver.CodeLoginFailed)
	h.Must(t, admin, api.AuthLogin, login(api.SecondFactor{RecoveryCode: s.RecoveryCode}))
	user := h.Must(t, admin, api.AuthLogin, login(api.SecondFactor{OTP: s.nextOTP(t, s.TOTPSecret)})).User
	h.Must(t, admin, api.AuthPasskeyLogin, api.AuthPasskeyLoginRequest{LoginName: mira, Passkey: s.showPasskey(t, user)})

	opensKey := func(password string) {
		t.Helper()
		check := api.AuthCheckRequest{Username: "mira", Password: password, Service: "imap", WithEncryptionKey: true}
		h.Equal(t, "the encryption key", h.Must(t, admin, api.AuthCheck, check).EncryptionKey, s.EncryptionKey)
	}
	opensKey(s.ServicePassword)
	// A new service password has the key unwrapped by the password, and a recovery by the answer.
	proof := api.Proof{Username: "mira", CurPassword: s.Password, SecondFactor: api.SecondFactor{OTP: s.nextOTP(t, s.TOTPSecret)}}
	opensKey(h.Must(t, admin, api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof, Service: "imap"}).Password)
	h.Must(t, admin, api.AuthRecover, api.AuthRecoverRequest{
		LoginName: mira, Answer: s.RecoveryAnswer, Password: newPassword, SecondFactor: api.SecondFactor{OTP: s.nextOTP(t, s.TOTPSecret)},
	})
	h.Must(t, admin, api.UserResetSecondFactors, api.UserRequest{Username: "mira"})
	opensKey(newPassword)
}

const newPassword = "copper kettle 48"

func authenticatorOf(user accountserver.User) virtualwebauthn.Authenticator {
	return virtualwebauthn.NewAuthenticatorWithOptions(virtualwebauthn.AuthenticatorOptions{UserHandle: []byte(user.ID)})
}

func (s *site) showPasskey(t *testing.T, user accountserver.User) json.RawMessage {
	challenge := h.Must(t, s.Admin(), api.AuthBeginPasskeyLogin, api.LoginName{Username: user.Name})
	options, err := virtualwebauthn.ParseAssertionOptions(string(challenge.Options))
	h.Check(t, err)
	s.Passkey.Counter++
	return json.RawMessage(virtualwebauthn.CreateAssertionResponse(panel, authenticatorOf(user), s.Passkey, *options))
}

// begunStepsFinish uses what noor had asked for, and not used yet.
func (s *site) begunStepsFinish(t *testing.T) {
	admin := s.Admin()
	h.Must(t, admin, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "noor", OTP: s.nextOTP(t, s.PendingTOTPSecret)})
	h.Must(t, admin, api.AuthResetPassword, api.AuthResetPasswordRequest{
		Token: s.ResetToken, Password: newPassword, SecondFactor: api.SecondFactor{OTP: s.nextOTP(t, s.PendingTOTPSecret)},
	})
}

func (s *site) writesGoOn(t *testing.T) {
	admin := s.Admin()
	var statuses []accountserver.ResourceStatus
	for _, resource := range h.Must(t, admin, api.UserEnable, api.UserRequest{Username: "dana"}).User.Resources {
		statuses = append(statuses, resource.Status)
	}
	h.Equal(t, "the statuses from before dana was disabled", statuses, []accountserver.ResourceStatus{accountserver.ResourceActive, accountserver.ResourceReadOnly})

	created := h.CreateUser(t, admin, api.NewUser{Name: "later", Resources: []api.NewResource{{Type: accountserver.ResourceEmail, Name: "later@example.org"}}})
	s.Restart()
	h.Equal(t, "the new user after a restart", h.GetUser(t, s.Admin(), "later"), created)
}
