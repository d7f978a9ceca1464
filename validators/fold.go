package validators

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

const (
	maxPatternStars = 8
	maxPatternBytes = maxAddressBytes + maxPatternStars
)

// Fold returns the form under which a name or an address is looked up:
// trimmed, in lower case and NFC, with the domain of an address in punycode.
// Whatever Username, ContactAddress or MailAddress accepts, Fold turns into the
// same value, and it never fails, so a name stays reachable when the rules change.
//
// A bare domain cannot be told from a user name with a dot: look it up with Domain.
func Fold(s string) string {
	s = strings.TrimSpace(s)
	if isASCII(s) && !strings.HasSuffix(s, ".") {
		return strings.ToLower(s)
	}
	local, domain, isAddress := cutAddress(s)
	if !isAddress {
		return lower(s)
	}
	return lower(local) + "@" + foldDomain(domain)
}

func foldDomain(s string) string {
	// IDNA's own case mapping goes first, as it differs from lower for some letters.
	if domain, err := canonicalDomain(s); err == nil {
		return domain
	}
	s = lower(s)
	if domain, err := canonicalDomain(s); err == nil {
		return domain
	}
	return s
}

// Pattern folds a search pattern as Fold does the names that it is to match.
// The only wildcard is "*"; a run of them becomes one. Empty is fine.
func Pattern(s string) (string, error) {
	if err := checkNoControls(strings.TrimSpace(s)); err != nil {
		return "", err
	}
	s = Fold(s)
	for strings.Contains(s, "**") {
		s = strings.ReplaceAll(s, "**", "*")
	}
	if local, domain, isAddress := cutAddress(s); isAddress && !isASCII(domain) && len(domain) <= maxDomainInput {
		s = Fold(local + "@" + encodeWholeLabels(domain))
	}
	if err := checkBytes(s, maxPatternBytes); err != nil {
		return "", err
	}
	if strings.Count(s, "*") > maxPatternStars {
		return "", fmt.Errorf("must have at most %d wildcards", maxPatternStars)
	}
	return s, nil
}

// ResourcePattern is Pattern for names among which are bare domains.
func ResourcePattern(s string) (string, error) {
	s, err := Pattern(s)
	if err != nil || strings.Contains(s, "@") || !strings.Contains(s, ".") {
		return s, err
	}
	if domain, err := Domain(s); err == nil {
		return domain, nil
	}
	return Pattern(encodeWholeLabels(s))
}

// encodeWholeLabels puts the labels that hold no wildcard in punycode. Part of
// a label has no punycode form.
func encodeWholeLabels(domain string) string {
	labels := strings.Split(domain, ".")
	for i, label := range labels {
		if encoded, err := idnaProfile.ToASCII(label); err == nil && encoded != "" {
			labels[i] = encoded
		}
	}
	return strings.Join(labels, ".")
}

// lower returns s in lower case and NFC. It normalises first as well, because
// a composed capital and its parts do not always lower alike.
func lower(s string) string {
	if isASCII(s) {
		return strings.ToLower(s)
	}
	return placeSigmas(norm.NFC.String(strings.ToLower(norm.NFC.String(s))))
}

// placeSigmas gives each Greek sigma the form that its place in the word calls
// for. Both forms have one capital, so without this a name typed in capitals
// would be another name. Before a wildcard the place is unknown, and the form is kept.
func placeSigmas(s string) string {
	if !strings.ContainsAny(s, "σς") {
		return s
	}
	runes := []rune(s)
	for i, r := range runes {
		if r != 'σ' && r != 'ς' {
			continue
		}
		before, after := ' ', ' '
		if i > 0 {
			before = runes[i-1]
		}
		if i+1 < len(runes) {
			after = runes[i+1]
		}
		switch {
		case after == '*':
		case (isLetterOrMark(before) || before == '*') && !isLetterOrMark(after):
			runes[i] = 'ς'
		default:
			runes[i] = 'σ'
		}
	}
	return string(runes)
}

func isLetterOrMark(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsMark(r)
}

// Caseless returns the form in which LDAP compares text that ignores case.
func Caseless(s string) string { return caseless(s) }

// caseless returns a key that is the same for texts which differ only in
// letter case or normal form, as in LDAP's case-ignoring match (RFC 4518).
// It loses more than lower does: "ß" becomes "ss", and "ａ" becomes "a".
func caseless(s string) string {
	if isASCII(s) {
		return strings.ToLower(s)
	}
	return lower(norm.NFKC.String(cases.Fold().String(lower(norm.NFKC.String(s)))))
}
