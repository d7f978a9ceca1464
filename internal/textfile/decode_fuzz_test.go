package textfile

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

// FuzzDecode wants only text out of Decode and Stream, however the reads are cut.
func FuzzDecode(f *testing.F) {
	for _, data := range []string{
		"", "a\r\r\nb\r", "\ufeffa\r\n\ufeffb\x1a", "\xff\xfea\x00\n\x00", "\x00a\x00\n", "\xff\xfe\x3d\xd8", "\xff\xfe\x00\x00a\x00\x00\x00",
		"Ren\xe9\n", "René\nRen\xe9\n", "a\x00b", "PK\x03\x04",
	} {
		f.Add([]byte(data))
	}
	isText := func(text string) bool { return utf8.ValidString(text) && !strings.ContainsAny(text, "\x00\r") }
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Decode(data); err == nil && !isText(text) {
			t.Errorf("Decode made %q of %q", text, data)
		}
		in, err := Detect(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
		if err != nil {
			return
		}
		whole, err := io.ReadAll(NewStream(bytes.NewReader(data), in))
		if err != nil || !isText(string(whole)) {
			t.Errorf("a stream made %q, %v of %q", whole, err, data)
		}
		if cut, err := io.ReadAll(NewStream(iotest.OneByteReader(bytes.NewReader(data)), in)); err != nil || !bytes.Equal(cut, whole) {
			t.Errorf("%q is %q at once, and %q, %v byte by byte", data, whole, cut, err)
		}
	})
}
