// Package formats_test holds the promise that what a release stored opens, whole,
// in every later one. Each folder of testdata was written by TestMakeFixture at a
// release, and is never changed after it. All secrets in them are for tests only.
package formats_test

import (
	"compress/gzip"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/descope/virtualwebauthn"

	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

// The files of a fixture.
const (
	manifestFile  = "manifest.json"
	repliesFile   = "replies.json"
	digestsFile   = "migrations.sha256"
	configFile    = "config.yml"
	secretKeyFile = "secret.key"
	adminKeyFile  = "admin.key"
	databaseFile  = "accounts.db.gz"
	backupFile    = "backup.db.gz"
	mysqlFile     = "mysql.sql.gz"
	exportFile    = "export.jsonl"
	ldifFile      = "people.ldif"
)

// manifest is what the users of a fixture know, and its server cannot tell. A
// field that a later release adds is empty in the earlier fixtures.
type manifest struct {
	MadeAt time.Time `json:"made_at"`
	Epoch  string    `json:"epoch"`

	// Password is that of every user who has one. The credentials after it are mira's.
	Password          string                     `json:"password"`
	TOTPSecret        string                     `json:"totp_secret"`
	RecoveryCode      string                     `json:"recovery_code"`
	SpentRecoveryCode string                     `json:"spent_recovery_code"`
	RecoveryAnswer    string                     `json:"recovery_answer"`
	Passkey           virtualwebauthn.Credential `json:"passkey"`
	ServicePassword   string                     `json:"service_password"`
	EncryptionKey     string                     `json:"encryption_key"`
	UserKey           string                     `json:"user_key"`
	Session           string                     `json:"session"`

	// These two are noor's.
	PendingTOTPSecret string `json:"pending_totp_secret"`
	ResetToken        string `json:"reset_token"`

	PrincipalKey    string `json:"principal_key"`
	ACMECertificate string `json:"acme_certificate"`
	RevokedSerial   string `json:"revoked_serial"`
	// Retry is a write that was sent with idempotencyKey.
	Retry exchange `json:"retry"`
	// Webhook is the message of the delivery that waits in the outbox.
	Webhook json.RawMessage `json:"webhook"`

	// The rest came with schema 027. MailKey and SSHFingerprint are mira's; FormerName and DeleteAt are zoe's.
	MailKey           string      `json:"mail_key"`
	SSHFingerprint    string      `json:"ssh_fingerprint"`
	ResourcePassword  string      `json:"resource_password"`
	TemporaryPassword string      `json:"temporary_password"`
	InvitationToken   string      `json:"invitation_token"`
	FormerName        string      `json:"former_name"`
	DeleteAt          time.Time   `json:"delete_at"`
	Application       application `json:"application"`
	// ProviderIssuer is that of the identity provider corp, which is gone. Only a sign-in would call it.
	ProviderIssuer string `json:"provider_issuer"`
}

// application is what an OpenID Connect client holds once mira has signed in to it.
type application struct {
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
	IDToken      string `json:"id_token"`
}

// exchange is a call as it was made and answered. Request is text, since a retry
// must be the same byte for byte.
type exchange struct {
	Call    string          `json:"call"`
	Request string          `json:"request"`
	Reply   json.RawMessage `json:"reply"`
}

const idempotencyKey = "first-try"

var panel = virtualwebauthn.RelyingParty{ID: "example.org", Origin: "https://example.org"}

// fixture is one release's folder.
type fixture struct {
	dir string
	manifest
}

// fixtures returns them all, oldest first.
func fixtures(t *testing.T) (all []fixture) {
	dirs, err := filepath.Glob(filepath.Join("testdata", "schema-*"))
	h.Check(t, err)
	if len(dirs) == 0 {
		t.Fatal("testdata has no fixture")
	}
	for _, dir := range dirs {
		f := fixture{dir: dir}
		h.Check(t, json.Unmarshal([]byte(f.read(t, manifestFile)), &f.manifest))
		all = append(all, f)
	}
	return all
}

func eachFixture(t *testing.T, test func(t *testing.T, f fixture)) {
	t.Parallel()
	for _, f := range fixtures(t) {
		t.Run(filepath.Base(f.dir), func(t *testing.T) {
			t.Parallel()
			test(t, f)
		})
	}
}

// read returns one of the fixture's files, unpacked.
func (f fixture) read(t *testing.T, name string) string {
	t.Helper()
	content := readFile(t, f.dir, name)
	if !strings.HasSuffix(name, ".gz") {
		return content
	}
	unpacker, err := gzip.NewReader(strings.NewReader(content))
	h.Check(t, err)
	plain, err := io.ReadAll(unpacker)
	h.Check(t, err)
	return string(plain)
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	h.Check(t, err)
	return string(content)
}
