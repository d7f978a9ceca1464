// Package pwstrength estimates how hard a password is to guess, by the word lists and
// the scoring of zxcvbn.
//
// It does not use that library's own matcher, which loads all lists when a program
// starts, whether or not they are needed, and takes seconds for some long passwords.
package pwstrength

import (
	"math"
	"strings"
	"unicode"

	"github.com/ccojocar/zxcvbn-go/entropy"
	"github.com/ccojocar/zxcvbn-go/match"
	"github.com/ccojocar/zxcvbn-go/scoring"
	"golang.org/x/text/unicode/norm"
)

const (
	// maxJudgedBytes bounds the work. A password is as strong as its beginning, at least.
	maxJudgedBytes = 100
	// maxWordBytes is more than any listed word has, and most names.
	maxWordBytes = 40
)

// substitutions undo the spellings by which people disguise a word. Each keeps the length.
var substitutions = []*strings.Replacer{
	strings.NewReplacer(),
	strings.NewReplacer("4", "a", "@", "a", "3", "e", "1", "i", "!", "i", "0", "o", "5", "s", "$", "s", "7", "t"),
	strings.NewReplacer("4", "a", "@", "a", "3", "e", "1", "l", "!", "l", "0", "o", "5", "s", "$", "s", "7", "t"),
}

// Score rates a password from 0, which is guessed at once, to 4. personal is what a
// guesser would know of its user, such as names and addresses.
func Score(password string, personal ...string) int {
	password = withoutAccents(password)
	password = password[:min(len(password), maxJudgedBytes)]
	lower := lowerKeepingLength(password)
	matches, own, common := repeats(lower), personalWords(personal), commonWords()
	for n, substitution := range substitutions {
		plain := substitution.Replace(lower)
		for i := range len(plain) {
			for end := i + 1; end <= min(i+maxWordBytes, len(plain)); end++ {
				word := plain[i:end]
				rank := common[word]
				if own[word] {
					rank = 1
				}
				if rank == 0 || n > 0 && word == lower[i:end] {
					continue
				}
				m := match.Match{Pattern: "dictionary", I: i, J: end - 1, Token: password[i:end]}
				if m.Entropy = entropy.DictionaryEntropy(m, float64(rank)); n > 0 {
					// A guesser tries each word with and without its disguise.
					m.Entropy++
				}
				matches = append(matches, m)
			}
		}
	}
	return scoring.MinimumEntropyMatchSequence(password, matches).Score
}

// repeats finds the runs that only say again what stands just before them.
func repeats(text string) (matches []match.Match) {
	for period := 1; period <= len(text)/2; period++ {
		start := period
		for end := period; end < len(text); end++ {
			if text[end] != text[end-period] {
				start = end + 1
			} else if length := end + 1 - start; length >= max(period, 2) {
				matches = append(matches, match.Match{Pattern: "repeat", I: start, J: end, Entropy: math.Log2(float64(length))})
			}
		}
	}
	return matches
}

// personalWords has each text whole, without its separators, and in its parts.
func personalWords(personal []string) map[string]bool {
	words := map[string]bool{}
	for _, text := range personal {
		text = lowerKeepingLength(withoutAccents(text))
		parts := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
		letters := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
		for _, word := range append(append(letters, parts...), text, strings.Join(parts, "")) {
			if len(word) > 2 {
				words[word], words[reversed(word)] = true, true
			}
		}
	}
	return words
}

func withoutAccents(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, strings.ReplaceAll(norm.NFKD.String(text), "ß", "ss"))
}

// lowerKeepingLength keeps every byte at its place, so that a match has the same place in both texts.
func lowerKeepingLength(text string) string {
	lower := []byte(text)
	for i, r := range text {
		if small := string(unicode.ToLower(r)); r != unicode.ReplacementChar && len(small) == len(string(r)) {
			copy(lower[i:], small)
		}
	}
	return string(lower)
}
