package validators

import (
	"cmp"
	"errors"
	"strings"
)

const (
	// maxUsernameBytes is about the longest uid that OpenLDAP can hold in a DN.
	maxUsernameBytes = 240

	usernamePunctuation = "._-+"
)

var errReserved = errors.New("is reserved")

// Username checks a user name: letters and digits of any script with . _ - +
// between them, or an address. The result is safe as a path segment, and two
// different results are different to an LDAP server too. The limits on length
// apply to the result, in which a domain is in punycode.
func (v *Validator) Username(s string) (string, error) {
	name := Fold(s)
	if name == "" {
		return "", errEmpty
	}
	if err := cmp.Or(
		checkUsernameSyntax(name),
		checkChars(name, v.minUsername, v.maxUsername),
		checkBytes(name, maxUsernameBytes),
	); err != nil {
		return "", err
	}
	// Of all the names that LDAP takes for one, only the plainest is accepted.
	if caseless(name) != name {
		return "", errors.New(`must not contain ligatures or variant forms of letters, such as full-width ones or "ß" for "ss"`)
	}
	if v.isForbidden(name) {
		return "", errReserved
	}
	return name, nil
}

func checkUsernameSyntax(name string) error {
	if local, _, isAddress := cutAddress(name); isAddress {
		if err := checkAddress(name); err != nil {
			return err
		}
		if !onlyWords(local, usernamePunctuation+"'=#&") {
			return errors.New("must have only letters, digits and . _ - + ' = # & before the @")
		}
		if local[0] == '-' {
			return errLeadingDash
		}
		return nil
	}
	if !onlyWords(name, usernamePunctuation) {
		return errors.New("must contain only letters, digits and . _ - +, or be an email address")
	}
	if strings.Trim(name, usernamePunctuation) != name {
		return errors.New("must start and end with a letter or a digit")
	}
	return nil
}

// isForbidden reports whether a folded name, or its part before the @, is on
// the operator's list.
func (v *Validator) isForbidden(name string) bool {
	key := caseless(name)
	local, _, isAddress := cutAddress(key)
	return v.forbiddenNames[key] || isAddress && v.forbiddenNames[local]
}
