package validators

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

var (
	errEmpty    = errors.New("must not be empty")
	errEncoding = errors.New("must be valid UTF-8")
	errControl  = errors.New("must not contain control characters")
)

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func nfc(s string) string {
	if isASCII(s) {
		return s
	}
	return norm.NFC.String(s)
}

func isLowerOrDigit(r rune) bool {
	return 'a' <= r && r <= 'z' || '0' <= r && r <= '9'
}

// onlyASCII reports whether s holds nothing but a-z, 0-9 and the bytes of extra.
func onlyASCII(s, extra string) bool {
	for i := range len(s) {
		if !isLowerOrDigit(rune(s[i])) && strings.IndexByte(extra, s[i]) < 0 {
			return false
		}
	}
	return true
}

// isWordRune reports whether r is a visible letter, digit or mark. Marks count
// because many scripts write their vowels with them.
func isWordRune(r rune) bool {
	if r < utf8.RuneSelf {
		return isLowerOrDigit(r) || 'A' <= r && r <= 'Z'
	}
	// Hangul fillers are letters and variation selectors are marks, yet neither shows.
	return unicode.In(r, unicode.L, unicode.Nd, unicode.Mn, unicode.Mc) &&
		!unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
}

// onlyWords reports whether s holds nothing but word runes and the runes of
// extra, with every mark on a word rune.
func onlyWords(s, extra string) bool {
	inWord := false
	for _, r := range s {
		switch {
		case isWordRune(r):
			if !inWord && r >= utf8.RuneSelf && unicode.IsMark(r) {
				return false
			}
			inWord = true
		case strings.ContainsRune(extra, r):
			inWord = false
		default:
			return false
		}
	}
	return true
}

func checkNoControls(s string) error {
	if !utf8.ValidString(s) {
		return errEncoding
	}
	if strings.ContainsFunc(s, unicode.IsControl) {
		return errControl
	}
	return nil
}

// checkOneLine also refuses what breaks a line or reorders the text around it.
func checkOneLine(s string) error {
	if err := checkNoControls(s); err != nil {
		return err
	}
	for _, r := range s {
		switch {
		case r == '\u2028', r == '\u2029':
			return errors.New("must be a single line")
		case '\u202a' <= r && r <= '\u202e', '\u2066' <= r && r <= '\u2069':
			return errors.New("must not contain characters that override the direction of text")
		}
	}
	return nil
}

func checkChars(s string, fewest, most int) error {
	switch n := utf8.RuneCountInString(s); {
	case n == 0 && fewest == 1:
		return errEmpty
	case n < fewest:
		return fmt.Errorf("must be at least %d characters long", fewest)
	case n > most:
		return fmt.Errorf("must be at most %d characters long", most)
	}
	return nil
}

func checkBytes(s string, most int) error {
	if len(s) > most {
		return fmt.Errorf("must be at most %d bytes long", most)
	}
	return nil
}
