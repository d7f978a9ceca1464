// Package searchtext folds text for searching and sorting, so that case and accents
// make no difference.
package searchtext

import (
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// plainLetters has the Latin letters that Unicode does not take apart into a base and a
// mark, and the apostrophes that keyboards put in the place of the plain one.
var plainLetters = strings.NewReplacer(
	"ø", "o", "ł", "l", "đ", "d", "ð", "d", "ħ", "h", "ı", "i", "ŧ", "t", "æ", "ae", "œ", "oe", "þ", "th", "’", "'", "ʼ", "'",
)

// Fold returns text in lower case, without accents, ligatures or variant forms. Its results
// are stored, so a change to it needs a migration that has them made again.
func Fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		return strings.ToLower(text)
	}
	decomposed := norm.NFKD.String(cases.Fold().String(norm.NFKD.String(strings.ToValidUTF8(text, "\uFFFD"))))
	return plainLetters.Replace(norm.NFC.String(strings.Map(dropAccent, decomposed)))
}

// dropAccent keeps the marks of scripts in which they are letters, such as Devanagari's vowels.
func dropAccent(r rune) rune {
	if unicode.Is(unicode.Mn, r) && unicode.In(r, unicode.Inherited, unicode.Hebrew, unicode.Arabic) || unicode.Is(unicode.Cf, r) {
		return -1
	}
	return r
}
