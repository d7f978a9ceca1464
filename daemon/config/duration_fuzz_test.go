package config

import "testing"

func FuzzDuration(f *testing.F) {
	for _, text := range []string{"", "0", "7", "-1h", "90d", "1d 12h", "1.5w", "292y", "293y", "1µs", "..s", "2562047h47m16s854ms775us807ns"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var first, again Duration
		if first.UnmarshalText([]byte(text)) != nil {
			return
		}
		if err := again.UnmarshalText([]byte(first.String())); err != nil || again != first || first < 0 {
			t.Errorf("%q became %v, and then %v, %v", text, first, again, err)
		}
	})
}
