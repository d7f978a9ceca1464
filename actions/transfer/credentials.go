package transfer

import (
	"cmp"
	"encoding/base32"
	"strings"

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
	account.Credentials.TOTPRequired, account.Credentials.PendingTOTP, account.Credentials.SSHKeys = false, "", nil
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
	return c.HasSecondFactor() || len(c.RecoveryCodes)+len(c.AppPasswords) > 0 || c.Recovery != nil || c.Encryption != nil || c.MustChangePassword
}

// hasTemporaryPassword reports whether packed credentials say that their password must be changed.
func hasTemporaryPassword(packed []byte) bool {
	var given backend.Credentials
	return json.Unmarshal(packed, &given) == nil && given.MustChangePassword
}

// unpackCredentials seals them for an account that has its final id.
func (s *Service) unpackCredentials(field actions.Field, account *backend.Account, packed []byte) {
	var given backend.Credentials
	if len(packed) > maxCredentialBytes || json.Unmarshal(packed, &given, json.RejectUnknownMembers(true)) != nil || !plausible(given) {
		field.Fault("are not as user/export wrote them")
		return
	}
	given.TOTPRequired, given.PendingTOTP, given.SSHKeys = account.Credentials.TOTPRequired, "", account.Credentials.SSHKeys
	// A user who came with a password in clear text has just been given its keys.
	given.Encryption = cmp.Or(given.Encryption, account.Credentials.Encryption)
	account.Credentials = given
	for label, sealed := range auth.SealedCredentials(account) {
		*sealed = s.pipeline.Keyring.Seal([]byte(*sealed), label)
	}
}

// totpSecret returns a secret as this server's own are written, or "" if it is none.
func totpSecret(given string) string {
	const minBytes, maxBytes = 10, 128
	secret := strings.ToUpper(strings.NewReplacer(" ", "", "=", "").Replace(given))
	raw, err := base32.StdEncoding.DecodeString(secret + strings.Repeat("=", -len(secret)&7))
	if err != nil || len(raw) < minBytes || len(raw) > maxBytes {
		return ""
	}
	return secret
}

func checkTOTP(c *actions.Call, r *row) {
	switch {
	case r.TOTPSecret == "":
	case len(r.User.Credentials) > 0:
		c.At("totp_secret").Fault("cannot be given with credentials")
	case totpSecret(r.TOTPSecret) == "":
		c.At("totp_secret").Fault("must be 10 to 128 bytes in base32")
	}
}

// packTOTP turns a row's secret into its credentials, which then follow the rules of an export's.
func packTOTP(r *row) (err error) {
	if r.TOTPSecret != "" {
		r.ImportRow = new(*r.ImportRow)
		app := &backend.TOTP{Secret: secrets.Sealed(totpSecret(r.TOTPSecret))}
		r.User.Credentials, err = json.Marshal(backend.Credentials{TOTP: app}, json.Deterministic(true))
	}
	return err
}

func plausible(c backend.Credentials) bool {
	if c.Recovery != nil {
		if _, err := pwhash.Import(c.Recovery.AnswerHash, ""); err != nil {
			return false
		}
	}
	return (c.TOTP == nil || c.TOTP.Secret != "") && (c.Encryption == nil || c.Encryption.PublicKey != "")
}
