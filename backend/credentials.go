package backend

import "accountserver/internal/secrets"

// Credentials is what proves a user, beside its main password. Stores keep it
// whole, as JSON.
type Credentials struct {
	// TOTPRequired is met by any second factor.
	TOTPRequired bool  `json:"totp_required,omitzero"`
	TOTP         *TOTP `json:"totp,omitzero"`
	// MustChangePassword says that the main password is good only for choosing another.
	MustChangePassword bool `json:"must_change_password,omitzero"`
	// PendingTOTP is a secret that no code has confirmed yet.
	PendingTOTP secrets.Sealed `json:"pending_totp,omitzero"`
	// RecoveryCodes are the digests of the codes that are still unused.
	RecoveryCodes []string      `json:"recovery_codes,omitempty"`
	Passkeys      []Passkey     `json:"passkeys,omitempty"`
	AppPasswords  []AppPassword `json:"app_passwords,omitempty"`
	Recovery      *Recovery     `json:"recovery,omitzero"`
	Encryption    *Encryption   `json:"encryption,omitzero"`
	SSHKeys       []SSHKey      `json:"ssh_keys,omitempty"`
	MailKey       *MailKey      `json:"mail_key,omitzero"`
}

// HasSecondFactor reports whether signing in takes more than the password.
func (c Credentials) HasSecondFactor() bool { return c.TOTP != nil || len(c.Passkeys) > 0 }

// HasEncryptionKeys reports whether the user has a key pair for its stored data.
func (c Credentials) HasEncryptionKeys() bool { return c.Encryption != nil }

// PublicKey is the age recipient of the user's data, or "".
func (c Credentials) PublicKey() string {
	if c.Encryption == nil {
		return ""
	}
	return c.Encryption.PublicKey
}

// TOTP is a confirmed authenticator app.
type TOTP struct {
	Secret secrets.Sealed `json:"secret"`
	// LastStep is the time step of the last code that was taken.
	LastStep int64 `json:"last_step"`
}

// Passkey is a WebAuthn credential.
type Passkey struct {
	ID             string   `json:"id"`
	Name           string   `json:"name,omitzero"`
	CredentialID   []byte   `json:"credential_id"`
	PublicKey      []byte   `json:"public_key"`
	Transports     []string `json:"transports,omitempty"`
	BackupEligible bool     `json:"backup_eligible,omitzero"`
	Counter        uint32   `json:"counter,omitzero"`
	CreatedAt      Time     `json:"created_at"`
}

// AppPassword is a random password for one service.
type AppPassword struct {
	ID        string          `json:"id"`
	Service   string          `json:"service"`
	Name      string          `json:"name,omitzero"`
	Digest    string          `json:"digest"`
	Box       secrets.Lockbox `json:"box"`
	CreatedAt Time            `json:"created_at"`
}

// Recovery is a question whose answer can set a new password.
type Recovery struct {
	Hint       secrets.Sealed  `json:"hint"`
	AnswerHash string          `json:"answer_hash"`
	Box        secrets.Lockbox `json:"box"`
}

// Encryption is a user's age key pair. Box holds the private half under the
// main password; the boxes of Recovery and of each AppPassword hold it too.
type Encryption struct {
	PublicKey string          `json:"public_key"`
	Box       secrets.Lockbox `json:"box"`
}

// MailKey is a P-256 key pair for a mail server that cannot use age keys. The
// private half is encrypted to the user's age key, so whatever opens that opens it.
type MailKey struct {
	// Recipient is that age key. The pair is of no use once the user has another.
	Recipient string `json:"recipient"`
	// PublicKey, and PrivateKey once it is decrypted, are PEM in base64.
	PublicKey  string `json:"public_key"`
	PrivateKey []byte `json:"private_key"`
}
