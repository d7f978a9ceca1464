//go:build fixture

package formats_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"accountserver/api"
	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
)

// fixtureConfig is the part of the configuration that names no other server.
const fixtureConfig = `available_domains: [example.org, bücher.example]
shards: {available: {web: [web1], email: [mail1]}, allowed: {web: [web1, web2], email: [mail1, mail2]}}
webauthn: {rp_id: example.org}
acme: {email: ops@example.org}
mail:
  links:
    verify_email: https://example.org/verify?token={token}
    reset_password: https://example.org/reset?token={token}
    magic_link: https://example.org/in?token={token}
    invitation: https://example.org/welcome?token={token}
self_service: {delete: true}
oidc_provider: {issuer: "` + issuer + `", login_url: "https://example.org/login"}
`

// TestMakeFixture writes the fixture of today's schema. It needs the servers that
// "make test" installs:
//
//	go test -tags fixture -count=1 -run TestMakeFixture ./integrationtest/formats
func TestMakeFixture(t *testing.T) {
	migrations, err := os.ReadDir(filepath.Join(migrationsDir, "sqlite"))
	h.Check(t, err)
	version, _, _ := strings.Cut(migrations[len(migrations)-1].Name(), "_")
	target := filepath.Join("testdata", "schema-"+version)
	if _, err := os.Stat(target); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("%s exists. If it was never released, remove it first; otherwise it must stay as it is", target)
	}

	draft := fixture{dir: t.TempDir(), manifest: manifest{Password: h.Password}}
	draft.write(t, configFile, fixtureConfig)
	s := newSite(t, draft, h.SQLite)
	// Some stored times are rounded to the hour, so no run may cross one.
	s.Advance(time.Until(time.Now().Truncate(time.Hour).Add(time.Hour)))
	s.fill(t)
	s.write(t, exportFile, s.accountctl(t, "export", "--hashes"))
	s.Epoch = s.epoch(t)
	s.Stop()
	s.MadeAt = s.Now().UTC()

	// This test's own connections keep the server from emptying the log as it stops.
	_, err = s.OpenSQL().Exec("PRAGMA wal_checkpoint(TRUNCATE)")
	h.Check(t, err)
	backup := filepath.Join(s.Dir, "backup.db")
	s.write(t, databaseFile, readFile(t, s.DataDir, "accounts.db"))
	h.Check(t, daemon.Backup(t.Context(), s.DaemonOptions(), backup, false))
	s.write(t, backupFile, readFile(t, backup))
	s.write(t, mysqlFile, s.dumpForMySQL(t))
	s.write(t, secretKeyFile, readFile(t, s.DataDir, "secret.key"))
	s.write(t, adminKeyFile, readFile(t, s.DataDir, "admin.key"))
	s.write(t, digestsFile, strings.Join(migrationDigests(t), ""))
	s.write(t, manifestFile, indented(t, s.manifest))
	s.write(t, repliesFile, indented(t, recordReplies(t, s.fixture)))

	if fillsEveryTable(t, s.fixture); !t.Failed() {
		h.Check(t, os.CopyFS(target, os.DirFS(s.dir)))
	}
}

// fill makes the calls of a server's life.
func (s *site) fill(t *testing.T) {
	pebble := s.startWithDNS(t)
	s.addUsers(t)
	s.addCredentials(t)
	s.addAccess(t)
	s.addStudyData(t)
	s.addX509(t)
	s.addSSH(t)
	s.addACME(t, pebble)
	s.addMailSettings(t)
	s.addNewerCredentials(t)
	s.addApplication(t)
	s.addHosting(t)
	s.addIdentities(t)
	s.awaitExpiry(t)
	s.leaveJobs(t)
	s.leaveMoveToLDAP(t)
	// A challenge that nobody answers lasts only minutes.
	h.Must(t, s.Admin(), api.AuthBeginPasskeyLogin, api.LoginName{Username: "mira"})
}

// dumpForMySQL gives the same rows in the schema that today's MySQL migrations make.
func (s *site) dumpForMySQL(t *testing.T) string {
	target := h.Prepare(t, h.Options{Store: h.MariaDB})
	_, err := daemon.CopyDatabase(t.Context(), s.DaemonOptions(), target.DaemonOptions().Config, false)
	h.Check(t, err)
	dump := run(t, "", "mariadb-dump", onDatabase(t, target, "--single-transaction", "--hex-blob", "--skip-comments")...)
	return textDefault.ReplaceAllString(dump, "${1}(${2})")
}

// textDefault matches the default of a TEXT or BLOB column, from which MariaDB drops
// the parentheses that MySQL needs.
var textDefault = regexp.MustCompile("(?m)^(  `\\w+` \\w*(?:text|blob) .*DEFAULT )('[^']*')")

// write adds a file to the fixture, and packs it if its name says so.
func (f fixture) write(t *testing.T, name, content string) {
	t.Helper()
	h.Lacks(t, content, filepath.Dir(f.dir), h.Root())
	stored := []byte(content)
	if strings.HasSuffix(name, ".gz") {
		var packed bytes.Buffer
		packer, err := gzip.NewWriterLevel(&packed, gzip.BestCompression)
		h.Check(t, err)
		_, err = packer.Write(stored)
		h.Check(t, errors.Join(err, packer.Close()))
		stored = packed.Bytes()
	}
	h.Check(t, os.WriteFile(filepath.Join(f.dir, name), stored, 0o600))
}

func indented[T manifest | []exchange](t *testing.T, value T) string {
	text, err := json.MarshalIndent(value, "", " ")
	h.Check(t, err)
	return string(text) + "\n"
}
