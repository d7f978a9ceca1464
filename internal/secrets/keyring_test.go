package secrets

import (
	"errors"
	"strings"
	"testing"
)

func mustOpen(t *testing.T, ring *Keyring, sealed Sealed) {
	t.Helper()
	if plain, err := ring.Open(sealed, "rows/1"); err != nil || string(plain) != "plain" {
		t.Errorf("got %q, %v", plain, err)
	}
}

func seal(ring *Keyring) Sealed { return ring.Seal([]byte("plain"), "rows/1") }

func TestRoundTrip(t *testing.T) {
	ring := ringOf(t, oldKey)
	first, second := seal(ring), seal(ring)
	mustOpen(t, ring, first)
	if first == second {
		t.Error("the nonce repeated")
	}
}

func TestWrongLabel(t *testing.T) {
	ring := ringOf(t, oldKey)
	sealed := seal(ring)
	parts := strings.Split(string(sealed), ".")
	parts[1] = encoding.EncodeToString([]byte("rows/2"))
	for _, moved := range []Sealed{sealed, Sealed(strings.Join(parts, "."))} {
		if _, err := ring.Open(moved, "rows/2"); err == nil {
			t.Errorf("%s opened in another row", moved)
		}
	}
}

func TestWrongKey(t *testing.T) {
	if _, err := ringOf(t, newKey).Open(seal(ringOf(t, oldKey)), "rows/1"); !errors.Is(err, ErrWrongKey) {
		t.Errorf("got %v", err)
	}
}

func TestDamage(t *testing.T) {
	ring := ringOf(t, oldKey)
	sealed := ring.Seal([]byte("abc"), "rows/1")
	for i := range len(sealed) {
		flipped := []byte(sealed)
		flipped[i] ^= 1
		for _, damaged := range []Sealed{sealed[:i], Sealed(flipped)} {
			if _, err := ring.Open(damaged, "rows/1"); err == nil {
				t.Errorf("%s opened", damaged)
			}
		}
	}
}

func TestTwoGenerations(t *testing.T) {
	old, both := ringOf(t, oldKey), ringOf(t, oldKey+"\n"+newKey)
	mustOpen(t, both, seal(old))
	mustOpen(t, ringOf(t, newKey), seal(both))
	if old.MAC("p") != both.MAC("p") {
		t.Error("a new generation changed a digest")
	}
}

func TestMACTellsItsInputsApart(t *testing.T) {
	ring, seen := ringOf(t, oldKey), map[string]bool{}
	for i, mac := range []string{
		ring.MAC("p", []byte("ab")), ring.MAC("p", []byte("a"), []byte("b")), ring.MAC("q", []byte("ab")),
		ring.MAC("pa", []byte("b")), ringOf(t, newKey).MAC("p", []byte("ab")),
	} {
		if seen[mac] {
			t.Errorf("digest %d repeats an earlier one", i)
		}
		seen[mac] = true
	}
}
