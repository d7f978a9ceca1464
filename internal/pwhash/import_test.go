package pwhash

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
)

type vector struct {
	MadeBy    string `json:"made_by"`
	Password  string `json:"password"`
	Hash      string `json:"hash"`
	Algorithm string `json:"algorithm"`
}

func vectors(t testing.TB) []vector {
	t.Helper()
	data, err := os.ReadFile("testdata/hashes.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var all []vector
	for line := range bytes.Lines(data) {
		var v vector
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		all = append(all, v)
	}
	return all
}

// checkStored checks what is promised of every result of Import.
func checkStored(t *testing.T, stored string) {
	t.Helper()
	ldap := ForLDAP(stored)
	if _, _, ok := cutTag(ldap); !ok {
		t.Errorf("ForLDAP(%q) = %q, which slapd takes for clear text", stored, ldap)
	}
	for _, form := range []string{stored, ldap} {
		if again, err := Import(form, ""); again != stored {
			t.Errorf("Import(%q) = %q, %v; want %q", form, again, err, stored)
		}
		if s := Scheme(form); s == "unknown" || s != Scheme(stored) {
			t.Errorf("Scheme(%q) = %q", form, s)
		}
	}
}

func TestForeignHashesVerify(t *testing.T) {
	refusedOnce := map[string]bool{}
	for i, v := range vectors(t) {
		stored, err := Import(v.Hash, v.Algorithm)
		if err != nil {
			t.Errorf("%s: %v", v.MadeBy, err)
			continue
		}
		d, _ := parse(stored)
		// Wrong passwords double the time, so each scheme gets only one.
		tryWrong := d.memory < 8<<20 && !refusedOnce[d.scheme]
		refusedOnce[d.scheme] = refusedOnce[d.scheme] || tryWrong
		t.Run(fmt.Sprint(i+1, " ", v.MadeBy), func(t *testing.T) {
			t.Parallel()
			h := newHasher(t, quickArgon2)
			checkStored(t, stored)
			if !verify(t, h, stored, v.Password).OK {
				t.Error("the right password is refused")
			}
			if tryWrong && verify(t, h, stored, "x"+v.Password).OK {
				t.Error("a wrong password is accepted")
			}
		})
	}
}

const (
	salt64    = "c2FsdHNhbHQ5"
	key64     = "dBrewqPlXEVIh0d8nGdDHO9kQehzKQHVt2pCiJksDLI"
	cryptKey  = "gz7bx0rZUUn25eUQFt6t98rdHr5iw/fJWtP8sPAMU54"
	bcryptEnd = "l97WmPaDcQn.z40tvbtaluJfRif.Q1NOGH1xr.QW5.xSqXlkH0hXC"
	md5Crypt  = "$1$IOrd9v1A$9toyWmq2NWlYTS96iqP0b/"
	phcEnd    = "$" + salt64 + "$" + key64
)

var refusals = []struct{ hash, algorithm, want string }{
	{"", "", "empty"},
	{"*", "", "locked"},
	{"!" + md5Crypt, "", "locked"},
	{"{CRYPT}!", "", "locked"},
	{"{PLAIN}" + salt64, "", "`password`"},
	{"{cleartext.b64}" + salt64, "", "`password`"},
	{"{" + salt64 + "}x", "", "unknown"},
	{"{SHA.ROT13}" + key64, "", "unknown"},
	{key64, "", "unknown"},
	{"{CRYPT}abJnggxhB/yWI", "", "DES"},
	{"{CRYPT.HEX}zz", "", "encoding"},
	{"$1$a\x00$9toyWmq2NWlYTS96iqP0b/", "", "printable"},
	{"{SSHA}" + strings.Repeat("A", 2000), "", "too long"},
	{"$argon2id$v=18$m=64,t=1,p=1" + phcEnd, "", "version"},
	{"$argon2i$m=67108864,t=1,p=1" + phcEnd, "", "too costly"},
	{"$sha256$pf=e1NBTFR9" + phcEnd, "", "malformed"}, // The pattern is {SALT}, which any password would match.
	{"$sha256$pf=" + phcEnd, "", "malformed"},
	{"$hmac-sha256$$" + salt64, "", "malformed"},
	{"$firescrypt$ln=14,r=8,p=1$" + salt64 + "$$Bw==$", "", "key"},
	{"$firescrypt$ln=26,r=8,p=1" + phcEnd + "$Bw==$" + key64, "", "too costly"},
	{"$scrypt$ln=16385,r=8,p=1" + phcEnd, "", "power of two"},
	{"$scrypt$ln=67108864,r=8,p=1" + phcEnd, "", "too costly"},
	{"$P$S" + cryptKey[:30], "", "too costly"},
	{"$P$B" + cryptKey[:29], "", "malformed"},
	{"$wp$2y$31$" + bcryptEnd, "", "too costly"},
	{":pbkdf2:sha256:2000000000:32:" + salt64 + ":" + key64, "", "too costly"},
	{":pbkdf2-legacyB:!sha256:2000000000:32!ab!" + salt64 + "!" + key64, "", "too costly"},
	{":B:" + salt64, "", "malformed"},
	{"{NT}0011", "", "malformed"},
	{"{SASL}ida@EXAMPLE.ORG", "", "{SASL} is no hash"},
	{"{DIGEST-MD5}00112233445566778899aabbccddeeff", "", "DIGEST-MD5"},
	{"{LANMAN}00112233445566778899aabbccddeeff", "", "LAN Manager"},
	{"_" + cryptKey[:19], "", "BSDi"},
	{"$md5$" + salt64 + "$$" + cryptKey[:22], "", "Sun"},
	{"$gy$j9T$abcd$" + cryptKey, "", "gost-yescrypt"},
	{"*" + strings.Repeat("2A", 20), "", "MySQL"},
	{"$argon2id$v=19$m=67108864,t=1,p=1" + phcEnd, "", "too costly"},
	{"$argon2id$v=19$m=65536,t=1000,p=1" + phcEnd, "", "too costly"},
	{"$argon2id$v=19$m=64,t=0,p=1" + phcEnd, "", "at least 1"},
	{"$argon2id$v=19$m=4096,t=1,p=256" + phcEnd, "", "threads"},
	{"$argon2id$v=19$m=64,m=64,p=1" + phcEnd, "", "m, t and p"},
	{"$argon2id$v=19$m=64,t=1,p=1$" + salt64 + "$", "", "key"},
	{"$scrypt$ln=26,r=8,p=1" + phcEnd, "", "too costly"},
	{"$scrypt$ln=1,r=1000000,p=1" + phcEnd, "", "too costly"},
	{"$scrypt$ln=14,r=8,p=1000" + phcEnd, "", "too costly"},
	{"$s$1000$8$1$00$0011223344556677", "", "power of two"},
	{"$7$zU..../....salt$" + cryptKey, "", "power of two"},
	{"$y$jGT$abcd$" + cryptKey, "", "too costly"},
	{"$y$j9T/.$abcd$" + cryptKey, "", "flavour"},
	{"$2b$31$" + bcryptEnd, "", "too costly"},
	{"$2b$03$" + bcryptEnd, "", "malformed"},
	{"$2b$05$" + bcryptEnd[1:], "", "malformed"},
	{"$2b$05$" + bcryptEnd[:52] + "D", "", "malformed"},
	{"$2x$05$" + bcryptEnd, "", "versions"},
	{"$5$rounds=999999999$salt$" + cryptKey, "", "too costly"},
	{"$5$rounds=10$salt$" + cryptKey, "", "malformed"},
	{"$6$salt$" + cryptKey, "", "malformed"},
	{md5Crypt[:len(md5Crypt)-1] + "z", "", "malformed"},
	{"$pbkdf2-sha256$2000000000" + phcEnd, "", "too costly"},
	{"$pbkdf2-sha256$0" + phcEnd, "", "malformed"},
	{"$pbkdf2-sha256$i=10,l=64" + phcEnd, "", "malformed"},
	{"pbkdf2_sha256$10$salt$" + key64[:20], "", "malformed"},
	{"{PBKDF2_SHA256}" + strings.Repeat("/", 432), "", "too costly"},
	{"{PBKDF2_SHA256}" + key64, "", "malformed"},
	{"{PKCS5S2}" + key64, "", "malformed"},
	{"{APR1}" + salt64, "", "malformed"},
	{"{SCRAM-SHA-256}2000000000," + salt64 + "," + key64 + "," + key64, "", "too costly"},
	{"{SCRAM-SHA-256}4096," + salt64 + "\n," + key64 + "," + key64, "", "malformed"},
	{"{SCRAM-SHA-1}4096," + salt64 + "," + key64 + "," + key64, "", "malformed"},
	{"{CRAM-MD5}0011", "", "malformed"},
	{"{SHA}" + key64, "", "malformed"},
	{"{SSHA256}" + key64, "", "malformed"},
	{"1000" + phcEnd, "", "needs the algorithm"},
	{md5Crypt, "BCRYPT", "not the given algorithm"},
	{md5Crypt, salt64, "unknown algorithm"},
}

func TestImportRefuses(t *testing.T) {
	for _, c := range refusals {
		_, err := Import(c.hash, c.algorithm)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("Import(%q, %q): got %v, want %q", c.hash, c.algorithm, err, c.want)
		} else if strings.Contains(strings.ToLower(err.Error()), strings.ToLower(salt64)) {
			t.Errorf("the error repeats its input: %v", err)
		}
	}
}

func TestSchemeAndLDAPForm(t *testing.T) {
	for _, c := range []struct{ stored, scheme, tag string }{
		{"", "", ""},
		{"rubbish", "unknown", "{ACCOUNTSERVER}"},
		{"{SASL}ida", "unknown", ""},
		{"$argon2d$v=19$m=64,t=1,p=1" + phcEnd, "argon2d", "{ARGON2}"},
		{"$7$CU..../....salt$" + cryptKey, "scrypt", "{CRYPT}"},
		{"$y$j9T$abcd$" + cryptKey, "yescrypt", "{CRYPT}"},
		{"$2y$05$" + bcryptEnd, "bcrypt", "{CRYPT}"},
		{md5Crypt, "md5-crypt", "{CRYPT}"},
		{"$apr1" + md5Crypt[2:], "apr1", "{ACCOUNTSERVER}"},
		{"{SSHA}" + key64 + "=", "ssha", ""},
	} {
		if got := Scheme(c.stored); got != c.scheme {
			t.Errorf("Scheme(%q) = %q, want %q", c.stored, got, c.scheme)
		}
		if got := ForLDAP(c.stored); got != c.tag+c.stored {
			t.Errorf("ForLDAP(%q) = %q, want it under %q", c.stored, got, c.tag)
		}
	}
}

func FuzzImport(f *testing.F) {
	for _, v := range vectors(f) {
		f.Add(v.Hash, v.Algorithm)
	}
	for _, c := range refusals {
		f.Add(c.hash, c.algorithm)
	}
	for _, l := range layouts {
		f.Add(l.prefix, "")
	}
	f.Fuzz(func(t *testing.T, hash, algorithm string) {
		if stored, err := Import(hash, algorithm); err == nil {
			checkStored(t, stored)
		}
	})
}
