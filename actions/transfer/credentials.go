package transfer

import (
	"github.com/go-json-experiment/json"

	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/backend"
	"accountserver/internal/pwhash"
	"accountserver/internal/secrets"
)

const maxCredentialBytes = 512 << 10

// packCredentials returns nil if the account has none. Sealed values travel
// opened, since the server that takes them has another secret key.
func (s *Service) packCredentials(account *backend.Account) ([]byte, error) {
	if !hasCredentials(account) {
		return nil, nil
	}
	account = account.Clone()
	account.Credentials.TOTPRequired, account.Credentials.PendingTOTP = false, ""
	for label, sealed := range auth.SealedCredentials(account) {
		plain, err := s.pipeline.Keyring.Open(*sealed, label)
		if err != nil {
			return nil, err
		}
		*sealed = secrets.Sealed(plain)
	}
	return json.Marshal(account.Credentials, json.Deterministic(true))
}

func hasCredentials(account *backend.Account) bool {
	c := account.Credentials
	return c.HasSecondFactor() || len(c.RecoveryCodes)+len(c.AppPasswords) > 0 || c.Recovery != nil || c.Encryption != nil
}

// unpackCredentials seals them for an account that has its final id.
func (s *Service) unpackCredentials(field actions.Field, account *backend.Account, packed []byte) {
	var given backend.Credentials
	if len(packed) > maxCredentialBytes || json.Unmarshal(packed, &given, json.RejectUnknownMembers(true)) != nil || !plausible(given) {
		field.Fault("are not as user/export wrote them")
		return
	}
	given.TOTPRequired, given.PendingTOTP = account.Credentials.TOTPRequired, ""
	account.Credentials = given
	for label, sealed := range auth.SealedCredentials(account) {
		*sealed = s.pipeline.Keyring.Seal([]byte(*sealed), label)
	}
}

func plausible(c backend.Credentials) bool {
	if c.Recovery != nil {
		if _, err := pwhash.Import(c.Recovery.AnswerHash, ""); err != nil {
			return false
		}
	}
	return (c.TOTP == nil || c.TOTP.Secret != "") && (c.Encryption == nil || c.Encryption.PublicKey != "")
}
