package importer

import (
	"os"
	"path/filepath"
	"testing"
)

// FuzzRead reads each file as every format, and as whichever it seems to be.
func FuzzRead(f *testing.F) {
	for _, content := range []string{
		"", "\n\n", "\xef\xbb\xbf", "\xff\xfen\x00a\x00m\x00e\x00\n\x00a", "\x1f\x8b\x08", "{", "[null]", "null\n",
		`{"user":{"name":"ann"}}` + "\n{\n", `{"username":"ann","customData":{"a":[1]}}`,
		"name,email,created_at\nann,ann@example.org,31/12/2020\nbob\n\"", "name\tuid\nann\t99999999999999999999\n",
		"dn: uid=ann,dc=example\nobjectClass: inetOrgPerson\nuid: ann\ncn:: QW5u\nsn: A\n n\n\n", " folded\ndn:: !\nuid:\n",
		"ann:x:1000:1000:Ann,,,:/home/ann:/bin/sh\n:::\n", "ann:$apr1$salt$hash\nbob:\n",
	} {
		f.Add([]byte(content))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		path := filepath.Join(t.TempDir(), "users")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		for _, format := range append([]string{""}, Formats...) {
			rows := 0
			summary, err := Read(path, Options{Format: format}, func(row Row) error {
				if rows++; !(row.Progress >= 0 && row.Progress <= 1) || row.Line < 0 {
					t.Errorf("as %q, a row is at line %d with progress %v", format, row.Line, row.Progress)
				}
				return nil
			})
			// An export of no users is an empty file of JSON lines.
			if err == nil && rows == 0 && summary.Format != "jsonl" {
				t.Errorf("as %q, it gave neither a row nor an error", format)
			}
		}
	})
}
