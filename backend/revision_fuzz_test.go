package backend

import "testing"

func FuzzParseRevision(f *testing.F) {
	for _, text := range []string{"", ".", "e.", ".1", "e.0", "e.+07", "e.-1", "e.1.2", "\xff.9223372036854775807", "e.9223372036854775808"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		revision, err := ParseRevision(text)
		if err != nil {
			return
		}
		if again, err := ParseRevision(revision.String()); err != nil || again != revision || revision.Number < 0 || revision.Epoch == "" {
			t.Errorf("%q became %+v, and then %+v, %v", text, revision, again, err)
		}
	})
}
