package importer_test

import (
	"encoding/ascii85"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"accountserver/cli/importer"
)

// madeUpHash returns the digest of nothing, as some real or invented scheme might write it.
func madeUpHash(random *rand.Rand) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	bytes := func(n int) []byte {
		b := make([]byte, n)
		for i := range b {
			b[i] = byte(random.Uint32())
		}
		return b
	}
	crypt := base64.NewEncoding("./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz").WithPadding(base64.NoPadding).EncodeToString
	b64, raw := base64.RawStdEncoding.EncodeToString, bytes([]int{16, 20, 28, 32, 64}[random.IntN(5)])
	dense := make([]byte, ascii85.MaxEncodedLen(len(raw)))
	key := pick(hex.EncodeToString(raw), fmt.Sprintf("%X", raw), fmt.Sprintf("% x", raw), b64(raw), base64.StdEncoding.EncodeToString(raw),
		base64.RawURLEncoding.EncodeToString(raw), base32.StdEncoding.EncodeToString(raw), crypt(raw), string(dense[:ascii85.Encode(dense, raw)]))
	hash := pick(key, key, key, crypt(bytes(2))[:2]+crypt(bytes(8)), hex.EncodeToString(bytes(8)), "$2y$05$"+crypt(bytes(16))+crypt(bytes(23)),
		"$argon2id$v=19$m=64,t=1,p=1$"+b64(bytes(16))+"$"+b64(raw), "{SSHA}"+b64(bytes(24)), "$P$B"+crypt(bytes(6))+crypt(bytes(16)),
		"$6$salt$"+crypt(bytes(64)), ":B:7f3a:"+hex.EncodeToString(bytes(16)), "pbkdf2_sha256$1000$salt$"+b64(bytes(32)))
	for range random.IntN(3) {
		word, mark := pick("1", "v2", "sha256", "MD5", "legacy", "x", "crypt"), pick("|", ":", "$", "_", "-", " ", ";", ",", "#", "=", "*", "!")
		hash = pick(word+mark+hash, hash+mark+word, mark+hash, "{"+word+"}"+hash, word+"("+hash+")", "b'"+hash+"'", `{"hash":`+strconv.Quote(hash)+"}",
			" "+hash+" ", url.QueryEscape(hash), b64([]byte(hash+word+word)), hex.EncodeToString([]byte(hash)))
	}
	return hash
}

// A hash signs in as a password only if the reader gives it to the server as one.
func TestNoHashInAnyWrappingBecomesAPassword(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		hash := madeUpHash(random)
		cell := `"` + strings.ReplaceAll(hash, `"`, `""`) + `"`
		for _, file := range []struct {
			text    string
			options importer.Options
		}{
			{text: "user,password\na," + cell},
			{text: "user,password\nb,open sesame\nc,open sesame\na," + cell},
			{text: "user,password\nb," + apr1 + "\na," + cell, options: importer.Options{Map: map[string]string{"password": "password"}}},
			{text: "user,hash\na," + cell},
			{text: person + "userPassword:: " + base64.StdEncoding.EncodeToString([]byte(hash))},
			{text: "a:" + hash, options: importer.Options{Format: "passwd"}},
			{text: "a@example.org|" + hash, options: importer.Options{Format: "docker-mailserver"}},
			{text: "users:\n  a:\n    password: " + strconv.Quote(hash)},
			{text: `{"traits":{"username":"a"},"credentials":{"password":{"config":{"hashed_password":` + strconv.Quote(hash) + "}}}}"},
		} {
			file.options.Piped = []byte(file.text)
			var said []string
			summary, err := importer.Read("users", file.options, func(row importer.Row) error {
				if row.Password != "" && row.Password != "open sesame" {
					t.Errorf("%q gave the password %q", file.text, row.Password)
				}
				said = append(said, fmt.Sprint(row.Err, row.LeftOut, row.Remarks))
				return nil
			})
			if report := fmt.Sprint(said, summary, err); strings.Contains(report, hash[len(hash)/2-5:len(hash)/2+5]) {
				t.Errorf("%q is quoted in %s", hash, report)
			}
		}
	}
}
