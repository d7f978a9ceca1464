package config

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/binary"
	"encoding/pem"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
)

var compareRegexps = cmp.Transformer("source", Regexp.String)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// folder holds the files that the tests' configurations name.
func folder(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{"a", "b"} {
		public, private, err := ed25519.GenerateKey(nil)
		if err != nil {
			t.Fatal(err)
		}
		template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour)}
		cert := must(x509.CreateCertificate(rand.Reader, template, template, public, private))
		write(t, dir, name+".pem", "\ufeff"+string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})))
		write(t, dir, name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))})))
	}
	write(t, dir, "sso.pub", "5cceaad9c202c236cd8c977290a844e3f2f0a15a9b3189220dbe0f9121eb0cd2\n")
	write(t, dir, "names.txt", "\ufeff# staff\r\nadmin\r\n\r\n")
	write(t, dir, "latin1.txt", "a\nm\xfcller\n")
	write(t, dir, "dsn", "u:hunter2@tcp(db:3306)/accounts\r\n")
	return dir
}

func TestDefaults(t *testing.T) {
	want := &Config{
		SSO: SSO{FieldOrder: "expiry_first"},
		HTTPServer: HTTPServer{
			TLS: ServerTLS{ClientAuth: "required"}, MaxInflightRequests: 1024,
			RequestTimeout: Duration(30 * time.Second), ShutdownTimeout: Duration(15 * time.Second),
		},
		SQL:            SQL{Driver: "sqlite"},
		WebsiteRootDir: "/var/www",
		MinPasswordLen: 8, MaxPasswordLen: 128, MinUsernameLen: 3, MaxUsernameLen: 64, MinBackendUID: 1000,
		NameHold:    90 * day,
		OwnerLimits: map[string]int{"email": 10, "list": 10, "web": 10, "dav": 10, "db": 10, "dns": 10, "alias": 10},
		PwHash:      PwHash{Algo: "argon2", Params: PwHashParams{Time: 2, Mem: 19, Threads: 1}, MemoryBudget: 128},
		Cache:       Cache{MaxSize: 64, MaxAge: Duration(time.Minute)},
		Unix:        Unix{FirstGID: 70000},
		Expiry:      Expiry{Notice: 30 * day, Grace: 30 * day, MaxDeletePercent: 10},
		Retention:   Retention{Events: 30 * day},
		CredentialKeys: CredentialKeys{
			Sessions: Sessions{IdleTimeout: day, Lifetime: 30 * day}, TOTP: TOTP{Issuer: "accountserver"},
		},
		SelfService: SelfService{DeleteGrace: 14 * day},
		MailKeys:    MailKeys{Mail: Mail{InvitationLifetime: 14 * day}},
		Log:         Log{Level: "info", Format: "text"},
	}
	if diff := cmp.Diff(want, must(Load(""))); diff != "" {
		t.Error(diff)
	}
	for _, text := range []string{
		"", "# nothing\n", "---\n", "{}", "log: {}\n---\n# end\n",
		"sso:\ncache: ~\nowner_limits:\n  web:\nsql:\n  tls:\nmin_password_len:\n",
		"http_server: {max_inflight_requests: 0}", "pwhash: {algo: argon2id}",
	} {
		if diff := cmp.Diff(want, must(Parse([]byte(text), "."))); diff != "" {
			t.Errorf("%q: %s", text, diff)
		}
	}
}

func TestValues(t *testing.T) {
	dir := folder(t)
	in := func(name string) Path { return Path(filepath.Join(dir, name)) }
	withACL := func(c *Config) {
		c.HTTPServer.TLS.CA = in("a.pem")
		c.HTTPServer.TLS.ACL = ACL{rule(t, "/api/", "panel")}
	}
	for _, tc := range []struct {
		text    string
		change  func(*Config)
		warning string
	}{
		{text: "shards: {available: {web: [1, 02, 1.10], db: [a]}, allowed: {db: [a, no]}}", change: func(c *Config) {
			c.Shards.Available = map[string][]string{"web": {"1", "02", "1.10"}, "db": {"a"}}
			c.Shards.Allowed = map[string][]string{"web": {"1", "02", "1.10"}, "db": {"a", "no"}}
		}},
		{text: "shards:\n  allowed:\n    irc: [1]", warning: ":3: shards.allowed.irc: has no effect", change: func(c *Config) {
			c.Shards.Allowed = map[string][]string{"irc": {"1"}}
		}},
		{text: "shards:\n  available: &a {web: &w [1], db: *w}\n  allowed: {web: [1, 2], <<: [*a, {db: [3]}]}", change: func(c *Config) {
			c.Shards.Available = map[string][]string{"web": {"1"}, "db": {"1"}}
			c.Shards.Allowed = map[string][]string{"web": {"1", "2"}, "db": {"1"}}
		}},
		{text: "cache: &self {<<: *self, enabled: Yes, max_size: 010}", change: func(c *Config) { c.Cache.Enabled, c.Cache.MaxSize = true, 10 }},
		{text: "http_server: {tls: {ca: a.pem, acl: [{path: /api/, cn: panel}]}}", change: withACL},
		{text: "http_server: {tls_config: {ca: a.pem, acl: {allow: [{path: /api/, cn: panel}]}}}", change: withACL},
		{text: "sql: {dsn: data/a.db}", change: func(c *Config) { c.SQL.DSN = Secret(in("data/a.db")) }},
		{text: "sql: {driver: mysql, dsn_file: dsn, tls: {}}", change: func(c *Config) {
			c.SQL = SQL{Driver: "mysql", DSN: "u:hunter2@tcp(db:3306)/accounts", DSNFile: in("dsn"), TLS: &ClientTLS{}}
		}},
		{text: "sso: {public_key: sso.pub, domain: d, service: s/}", change: func(c *Config) {
			c.SSO.PublicKey, c.SSO.Domain, c.SSO.Service = in("sso.pub"), "d", "s/"
		}},
		{text: "forbidden_usernames: [root]\nforbidden_usernames_file: names.txt\nsecret_key_file: new.key", change: func(c *Config) {
			c.ForbiddenUsernames, c.ForbiddenUsernamesFile = []string{"root", "admin"}, in("names.txt")
			c.SecretKeyFile = in("new.key")
		}},
		{text: "available_domains: [Example.ORG, example.org]", change: func(c *Config) { c.AvailableDomains = []string{"example.org"} }},
		{text: "owner_limits: {web: 0}\nname_hold: 0", change: func(c *Config) { c.OwnerLimits["web"], c.NameHold = 0, 0 }},
		{text: "pwhash: {algo: scrypt}", change: func(c *Config) { c.PwHash.Algo, c.PwHash.Params = "scrypt", PwHashParams{N: 16384, R: 8, P: 1} }},
		{text: "pwhash: {params: {mem: 256}}", change: func(c *Config) { c.PwHash.Params.Mem, c.PwHash.MemoryBudget = 256, 256 }},
		{text: "pwhash: {params: {time: 1, mem: 4, threads: 4}}", warning: "weaker", change: func(c *Config) {
			c.PwHash.Params = PwHashParams{Time: 1, Mem: 4, Threads: 4}
		}},
	} {
		got, err := Load(write(t, dir, "config.yml", tc.text))
		if err != nil {
			t.Errorf("%q: %v", tc.text, err)
			continue
		}
		if all := strings.Join(got.Warnings, "\n"); !strings.Contains(all, tc.warning) || tc.warning == "" && all != "" {
			t.Errorf("%q: warnings %q, want %q", tc.text, all, tc.warning)
		}
		want := must(Load(""))
		want.Warnings = got.Warnings
		tc.change(want)
		if diff := cmp.Diff(want, got, compareRegexps); diff != "" {
			t.Errorf("%q: %s", tc.text, diff)
		}
	}
}

func TestExample(t *testing.T) {
	text := string(must(os.ReadFile("../../config.example.yml")))
	dir := t.TempDir()
	want := must(Parse([]byte(text), dir))
	if !want.Cache.Enabled || len(want.AvailableDomains) != 1 || len(want.Warnings) > 0 {
		t.Errorf("unexpected settings: %+v", want)
	}

	windows := "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")
	shownDefaults := regexp.MustCompile(`(?m)^.*# (example|needs).*$`).ReplaceAllString(text, "")
	shownDefaults = regexp.MustCompile(`(?m)^( *)#([a-z]|  )`).ReplaceAllString(shownDefaults, "$1$2")
	for name, data := range map[string][]byte{
		"mark and CRLF":        []byte(windows),
		"UTF-16":               must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(windows)))),
		"UTF-16 with no mark":  must(binary.Append(nil, binary.BigEndian, utf16.Encode([]rune(text)))),
		"defaults uncommented": []byte(shownDefaults),
	} {
		if diff := cmp.Diff(want, must(Parse(data, dir))); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	var docs string
	for _, page := range must(filepath.Glob("../../docs/*/*.md")) {
		docs += string(must(os.ReadFile(page)))
	}
	var visit func(section reflect.Type, prefix string)
	visit = func(section reflect.Type, prefix string) {
		for _, f := range keyedFields(section) {
			if key := join(prefix, f.name); isSection(f.typ) {
				visit(f.typ, key)
			} else if !strings.Contains(docs, "`"+key+"`") && !strings.Contains(docs, "`"+key+".") {
				t.Errorf("no page under docs/ describes %s", key)
			}
		}
	}
	visit(reflect.TypeFor[Config](), "")
}
