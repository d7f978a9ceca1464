package cli

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// isUnsafe reports whether a terminal would obey r, or reorder a line for it.
func isUnsafe(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

func escape(text string, keep string, spell func(rune) string) string {
	var out strings.Builder
	for _, r := range text {
		if isUnsafe(r) && !strings.ContainsRune(keep, r) {
			out.WriteString(spell(r))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

func spellAsGo(r rune) string { return strings.Trim(strconv.QuoteRuneToASCII(r), "'") }

// clean makes text from anyone safe to show on one line.
func clean(text string) string { return escape(text, "", spellAsGo) }

// cleanLines is clean, but keeps line breaks and tabs.
func cleanLines(text string) string {
	return escape(strings.ReplaceAll(text, "\r\n", "\n"), "\n\t", spellAsGo)
}

// cleanJSON escapes what JSON itself need not, and keeps its meaning.
func cleanJSON(data []byte) string {
	return escape(string(data), "\n", func(r rune) string { return fmt.Sprintf(`\u%04x`, r) })
}
