// Package textfile reads text as people save it: with a byte-order mark, in
// UTF-16, with any line ending. Its errors never quote a file's contents, which
// may be secret.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// EncodingError reports the first line of a file that is not text.
type EncodingError struct {
	Line   int
	Reason string // what is wrong, and the fix
}

func (e *EncodingError) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Reason) }

// The mark is dropped after a line break too, where joining two files leaves it.
var lineBreaks = strings.NewReplacer("\r\n\ufeff", "\n", "\n\ufeff", "\n", "\r\n", "\n", "\r", "\n")

// Decode turns UTF-8 or UTF-16, with or without a byte-order mark, into UTF-8
// with LF line endings. Legacy code pages cannot be told apart, so they are an
// *EncodingError rather than a guess.
func Decode(data []byte) (string, error) {
	if bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")) {
		return "", errorAfter("", "the text is UTF-32")
	}
	text := string(data)
	if order := utf16Order(data); order != nil {
		var err error
		if text, err = decodeUTF16(data, order); err != nil {
			return "", err
		}
	}
	for i, r := range text {
		if r == 0 {
			return "", errorAfter(text[:i], "a NUL byte, which is not text")
		}
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], string(utf8.RuneError)) {
			return "", errorAfter(text[:i], "not valid UTF-8")
		}
	}
	// Old DOS tools end a file with Ctrl-Z.
	text = strings.TrimSuffix(strings.TrimLeft(text, "\ufeff"), "\x1a")
	return lineBreaks.Replace(text), nil
}

// utf16Order returns nil unless data is UTF-16. Without a mark, the sign is the
// zero byte that accompanies every ASCII character, line breaks included.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe")):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte("\xfe\xff")):
		return binary.BigEndian
	}
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// A stray NUL in UTF-8 must not turn the whole file into other characters:
	// ask for many zeros or, as in a non-Latin script, for one beside most line feeds.
	feeds := bytes.Count(data, []byte("\n"))
	plausible := func(zeros int, feed string) bool {
		return zeros*8 >= len(data) || zeros > 1 && feeds > 0 && 2*bytes.Count(data, []byte(feed)) > feeds
	}
	switch {
	case zeros[1] > zeros[0] && plausible(zeros[1], "\n\x00"):
		return binary.LittleEndian
	case zeros[0] > zeros[1] && plausible(zeros[0], "\x00\n"):
		return binary.BigEndian
	}
	return nil
}

func decodeUTF16(data []byte, order binary.ByteOrder) (string, error) {
	var text strings.Builder
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if data = data[2:]; len(data) < 2 {
				return "", errorAfter(text.String(), "the UTF-16 text is cut short")
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(data))); r == utf8.RuneError {
				return "", errorAfter(text.String(), "not valid UTF-16")
			}
		}
		text.WriteRune(r)
	}
	if len(data) != 0 {
		return "", errorAfter(text.String(), "the UTF-16 text is cut short")
	}
	return text.String(), nil
}

func errorAfter(good, reason string) error {
	return &EncodingError{
		Line:   1 + strings.Count(lineBreaks.Replace(good), "\n"),
		Reason: reason + "; save the file as UTF-8",
	}
}
