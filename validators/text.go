package validators

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/language"
)

const (
	maxLangBytes           = 64
	maxAttributeNameBytes  = 128
	maxAttributeValueBytes = 1024
	maxRoleChars           = 64
	maxRoles               = 100
)

var errLang = errors.New("must be a language tag, such as en or pt-BR")

// Text checks one line of free text, and returns it trimmed and in NFC.
// Empty is fine.
func Text(s string, maxChars int) (string, error) {
	s = strings.TrimSpace(s)
	if err := checkOneLine(s); err != nil {
		return "", err
	}
	s = nfc(s)
	if err := checkChars(s, 0, maxChars); err != nil {
		return "", err
	}
	return s, nil
}

// Lang checks a BCP 47 language tag, and takes pt_BR for pt-BR. Empty is fine.
func Lang(s string) (string, error) {
	s = strings.TrimSpace(s)
	if s == "" {
		return "", nil
	}
	if len(s) > maxLangBytes {
		return "", errLang
	}
	// Raw keeps an older code such as "tl", which the caller's translations
	// may be filed under.
	tag, err := language.Raw.Parse(s)
	if err != nil {
		return "", errLang
	}
	// The parser lets a few malformed tags through, and rewrites them anew each time.
	lang := tag.String()
	if lang != s {
		if again, err := language.Raw.Parse(lang); err != nil || again.String() != lang || len(lang) > maxLangBytes {
			return "", errLang
		}
	}
	return lang, nil
}

// AttributeName checks the name of a user's attribute, and keeps it as given.
func AttributeName(s string) (string, error) {
	if s == "" {
		return "", errEmpty
	}
	if err := cmp.Or(checkBytes(s, maxAttributeNameBytes), checkNoControls(s)); err != nil {
		return "", err
	}
	if strings.TrimSpace(s) != s {
		return "", errors.New("must not start or end with a space")
	}
	return s, nil
}

// AttributeValue checks the value of a user's attribute, and keeps it as given.
func AttributeValue(s string) (string, error) {
	if err := cmp.Or(checkBytes(s, maxAttributeValueBytes), checkNoControls(s)); err != nil {
		return "", err
	}
	return s, nil
}

// Roles checks each role as Text does, and returns them sorted and without
// duplicates, in a slice of their own. Letter case counts.
func Roles(roles []string) ([]string, error) {
	checked := slices.Clone(roles)
	for i, role := range checked {
		role, err := Text(role, maxRoleChars)
		if err != nil {
			return nil, fmt.Errorf("has a role that %w", err)
		}
		if role == "" {
			return nil, errors.New("must not have an empty role")
		}
		checked[i] = role
	}
	slices.Sort(checked)
	checked = slices.Compact(checked)
	if len(checked) > maxRoles {
		return nil, fmt.Errorf("must have at most %d roles", maxRoles)
	}
	return checked, nil
}
