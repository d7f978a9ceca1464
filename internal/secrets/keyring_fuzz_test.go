package secrets

import (
	"strings"
	"testing"
)

func FuzzKeyFileAndSealed(f *testing.F) {
	line := string(newKeyLine())
	for _, text := range []string{"", "..", "a.b.c.d", "00000000.cm93cy8x.", ".cm93cy8x.AA", "\xff\xfe", "# none\n", line, line + line, line[:9], "\ufeff" + strings.TrimSpace(line) + "\r\n"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if ring, err := Load(writeKeys(t, text)); err == nil {
			mustOpen(t, ring, seal(ring))
		}
		ring := ringOf(t, line)
		whole := string(seal(ring))
		for _, forged := range []string{text, whole[:strings.LastIndexByte(whole, '.')+1] + text} {
			if plain, err := ring.Open(Sealed(forged), "rows/1"); err == nil {
				t.Errorf("%q, which nobody sealed, opened as %q", forged, plain)
			}
			if _, err := ring.Reseal(Sealed(forged)); err == nil && !strings.HasPrefix(forged, whole[:strings.IndexByte(whole, '.')]) {
				t.Errorf("%q, which nobody sealed, was sealed again", forged)
			}
		}
	})
}
