package textfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
)

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func saved(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.txt")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestDecode(t *testing.T) {
	for _, want := range []string{"", "a", "root\nmüller 🔑 \ufffd\n", "пароль\nсекрет\n", "密码\n一二\n"} {
		crlf := strings.ReplaceAll(want, "\n", "\r\n")
		for name, data := range map[string]string{
			"plain":         want,
			"mark":          "\ufeff" + want,
			"CRLF":          crlf,
			"CR":            strings.ReplaceAll(want, "\n", "\r"),
			"joined files":  strings.ReplaceAll(crlf, "\n", "\n\ufeff"),
			"Ctrl-Z":        want + "\x1a",
			"UTF-16LE":      inUTF16(want, binary.LittleEndian),
			"UTF-16BE":      inUTF16(want, binary.BigEndian),
			"UTF-16LE mark": inUTF16("\ufeff"+crlf, binary.LittleEndian),
			"UTF-16BE mark": inUTF16("\ufeff"+crlf, binary.BigEndian),
		} {
			if got, err := Decode([]byte(data)); got != want || err != nil {
				t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
			}
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for _, tc := range []struct{ data, want string }{
		{"a\r\nb\rm\xfcller\n", "line 3: not valid UTF-8; save the file as UTF-8"},
		{"first line\nsecond\x00line\n", "line 2: a NUL byte"},
		{"\xff\xfea\x00\n\x00b", "line 2: the UTF-16 text is cut short"},
		{"\xff\xfe\x00\xd8a\x00", "line 1: not valid UTF-16"},
		{"\xff\xfe\x00\x00a\x00\x00\x00", "UTF-32"},
	} {
		if _, err := Decode([]byte(tc.data)); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%q: got %v, want %q", tc.data, err, tc.want)
		}
	}
}

func TestReadList(t *testing.T) {
	got, err := ReadList(saved(t, "\ufeff# names\r\n####\r\n\r\n  admin\u00a0\r\n\t# note\r\nroot  # why\r\npass#word\r\n#1secret\r\ntwo words"))
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"admin", "root", "root  # why", "pass#word", "#1secret", "two words"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if _, err := ReadList(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
}

func TestReadSecret(t *testing.T) {
	for _, tc := range []struct{ data, want, fault string }{
		{data: "hunter2", want: "hunter2"},
		{data: "\ufeff\r\n# hunter2 \r\n \r\n", want: "# hunter2 "},
		{data: inUTF16("\ufeffhunter2\r\n", binary.LittleEndian), want: "hunter2"},
		{data: " \n", fault: "is empty"},
		{data: "hunter2\nhunter3\n", fault: "several lines"},
		{data: "hunter2\xe9", fault: "file.txt: line 1"},
	} {
		got, err := ReadSecret(saved(t, tc.data))
		if got != tc.want || (err == nil) != (tc.fault == "") {
			t.Errorf("%q: got %q, %v", tc.data, got, err)
		} else if err != nil && (!strings.Contains(err.Error(), tc.fault) || strings.Contains(err.Error(), "hunter")) {
			t.Errorf("%q: got %v, want %q", tc.data, err, tc.fault)
		}
	}
}
