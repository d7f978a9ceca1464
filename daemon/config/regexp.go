package config

import "regexp"

// Regexp is a regular expression in Go's syntax. The zero value matches nothing.
type Regexp struct{ re *regexp.Regexp }

// UnmarshalText compiles the expression.
func (r *Regexp) UnmarshalText(text []byte) error {
	re, err := regexp.Compile(string(text))
	if err != nil {
		return err
	}
	// With leftmost-longest matching, one search tells whether any match starts at
	// the beginning or covers everything, and the expression needs no rewriting.
	re.Longest()
	r.re = re
	return nil
}

// String returns the expression as written.
func (r Regexp) String() string {
	if r.re == nil {
		return ""
	}
	return r.re.String()
}

// MatchString reports whether the expression matches anywhere in s.
func (r Regexp) MatchString(s string) bool { return r.re != nil && r.re.MatchString(s) }

// prefixLen returns the length of the longest match at the start of s, or -1.
func (r Regexp) prefixLen(s string) int {
	if r.re != nil {
		if match := r.re.FindStringIndex(s); match != nil && match[0] == 0 {
			return match[1]
		}
	}
	return -1
}
