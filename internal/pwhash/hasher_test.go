package pwhash

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/bcrypt"
)

var (
	quickArgon2 = Config{Algo: "argon2", Time: 1, MemMiB: 1}
	quickScrypt = Config{Algo: "scrypt", N: 64}
)

const (
	composed   = "Bl\u00fcte€ 19 ok"
	decomposed = "Blu\u0308te€ 19 ok"
)

func newHasher(t testing.TB, c Config) *Hasher {
	t.Helper()
	h, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func mustHash(t testing.TB, c Config, password string) string {
	t.Helper()
	stored, err := newHasher(t, c).Hash(t.Context(), password)
	if err != nil {
		t.Fatal(err)
	}
	return stored
}

func verify(t testing.TB, h *Hasher, stored, password string) Result {
	t.Helper()
	r, err := h.Verify(t.Context(), stored, password)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestNewHashes(t *testing.T) {
	long := strings.Repeat("a", 72)
	for prefix, c := range map[string]Config{"$argon2id$v=19$m=1024,t=1,p=1$": quickArgon2, "$7$46..../....": quickScrypt} {
		h, stored := newHasher(t, c), mustHash(t, c, decomposed)
		checkStored(t, stored)
		if !strings.HasPrefix(stored, prefix) || stored == mustHash(t, c, decomposed) {
			t.Errorf("got %q, want %q and a fresh salt", stored, prefix)
		}
		for _, password := range []string{composed, decomposed} {
			if r := verify(t, h, ForLDAP(stored), password); r != (Result{OK: true}) {
				t.Errorf("%s, %+q: got %+v", c.Algo, password, r)
			}
		}
		if verify(t, h, mustHash(t, c, long+"X"), long+"Y").OK {
			t.Errorf("%s ignores the end of a long password", c.Algo)
		}
	}
}

func TestAnEmptyPasswordMatchesNothing(t *testing.T) {
	h := newHasher(t, quickArgon2)
	for _, stored := range []string{"{PLAIN-MD5}d41d8cd98f00b204e9800998ecf8427e", mustHash(t, quickArgon2, "")} {
		if verify(t, h, stored, "").OK {
			t.Errorf("%s lets in whoever types nothing", stored)
		}
	}
}

func TestConfig(t *testing.T) {
	if got := newHasher(t, Config{}).kdf.String(); got != "argon2id$m=19456,t=2,p=1" {
		t.Errorf("the default is %s", got)
	}
	for _, c := range []Config{
		{Algo: "bcrypt"}, {MemMiB: 2048}, {MemMiB: -1}, {Time: 1000}, {Threads: 256}, {BudgetMiB: -1},
		{Algo: "scrypt", N: 1000}, {Algo: "scrypt", N: 1 << 21},
	} {
		if _, err := New(c); err == nil {
			t.Errorf("%+v is accepted", c)
		}
	}
}

func TestUpgrade(t *testing.T) {
	h := newHasher(t, Config{Time: 2, MemMiB: 2})
	bcrypted := func(password string) string {
		b, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
		if err != nil {
			t.Fatal(err)
		}
		return string(b)
	}
	long := strings.Repeat("a", 72)
	for _, c := range []struct {
		name, stored, password string
		upgrade                bool
	}{
		{"less memory", mustHash(t, Config{Time: 4, MemMiB: 1}, "pw"), "pw", true},
		{"less work", mustHash(t, Config{Time: 1, MemMiB: 2}, "pw"), "pw", true},
		{"more memory, as much work", mustHash(t, Config{Time: 1, MemMiB: 4}, "pw"), "pw", false},
		{"another scheme", mustHash(t, quickScrypt, "pw"), "pw", true},
		{"made from NFD", bcrypted(decomposed), composed, true},
		{"made from a mixed form", bcrypted(composed + decomposed), composed + decomposed, true},
		{"bcrypt, 71 bytes", bcrypted(long[1:]), long[1:], true},
		{"bcrypt, 72 bytes", bcrypted(long), long, false},
		{"bcrypt, 73 bytes", bcrypted(long), long + "Y", false},
		{"bcrypt, repeated after NUL", bcrypted("pw"), "pw\x00pw", false},
	} {
		if r := verify(t, h, c.stored, c.password); r != (Result{OK: true, Upgrade: c.upgrade}) {
			t.Errorf("%s: got %+v", c.name, r)
		}
	}
}

type countingKDF struct {
	kdf
	runs int
}

func (c *countingKDF) key(password, salt []byte, size int) []byte {
	c.runs++
	return c.kdf.key(password, salt, size)
}

func TestFailuresArePadded(t *testing.T) {
	h := newHasher(t, quickArgon2)
	padding := &countingKDF{kdf: h.kdf}
	h.kdf = padding
	current := mustHash(t, quickArgon2, "right")
	huge := strings.Repeat("a", 1<<20)
	for password, forms := range map[string]int{"": 1, huge: 1, composed: 2, decomposed: 2, composed + decomposed: 3} {
		for stored, want := range map[string]int{
			"": forms, "rubbish": forms, md5Crypt: forms, "$5$salt$" + cryptKey: forms,
			"$argon2id$v=19$m=64,t=1,p=1" + phcEnd: forms, current: 0,
		} {
			padding.runs = 0
			if r := verify(t, h, stored, password); r != (Result{}) || padding.runs != want {
				t.Errorf("%q, %.20q: got %+v after %d extra runs, want %d", stored, password, r, padding.runs, want)
			}
		}
	}
}

func TestDeriveKeyOutlivesTheConfiguration(t *testing.T) {
	salt := []byte("0123456789abcdef")
	later := newHasher(t, Config{Time: 3, MemMiB: 2})
	for _, c := range []Config{quickArgon2, quickScrypt} {
		key, params, err := newHasher(t, c).DeriveKey(t.Context(), composed, salt, "")
		if err != nil || len(key) != 32 {
			t.Fatalf("got %x, %v", key, err)
		}
		again, same, err := later.DeriveKey(t.Context(), decomposed, salt, params)
		if err != nil || same != params || !bytes.Equal(again, key) {
			t.Errorf("%s: got %x, %q, %v; want %x", params, again, same, err, key)
		}
	}

	// RFC 7914, section 12.
	key, _, err := later.DeriveKey(t.Context(), "", nil, "scrypt$ln=4,r=1,p=1")
	if err != nil || hex.EncodeToString(key) != "77d6576238657b203b19ca42c18a0497f16b4844e3074ae8dfdffa3fede21442" {
		t.Errorf("got %x, %v", key, err)
	}
	for _, params := range []string{"rubbish", "argon2id$m=67108864,t=1,p=1", "scrypt$ln=40,r=8,p=1"} {
		if _, _, err := later.DeriveKey(t.Context(), "pw", salt, params); err == nil {
			t.Errorf("%q is accepted", params)
		}
	}
}

func BenchmarkVerify(b *testing.B) {
	h, stored := newHasher(b, Config{}), mustHash(b, Config{}, "pw")
	for name, run := range map[string]func(){
		"bare":   func() { argon2.IDKey([]byte("pw"), make([]byte, saltSize), 2, 19<<10, 1, keySize) },
		"hasher": func() { _, _ = h.Verify(b.Context(), stored, "pw") },
	} {
		b.Run(name, func(b *testing.B) {
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					run()
				}
			})
		})
	}
}
