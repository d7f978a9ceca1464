package validators

import (
	"errors"
	"fmt"
	"strings"
)

// The limits and the punctuation of RFC 5321, without quoted local parts.
const (
	maxAddressBytes    = 254
	maxLocalPartBytes  = 64
	addressPunctuation = ".!#$%&'*+-/=?^_`{|}~"
)

// ContactAddress checks an address that mail is sent to, at any domain. The
// local part may be in any script, and its accents count.
func ContactAddress(s string) (string, error) {
	address := Fold(s)
	if err := checkAddress(address); err != nil {
		return "", err
	}
	return address, nil
}

// MailAddress checks the address of a mailbox, an alias or a list that is
// hosted here. In a stored domain, who may take a forbidden name depends on the
// caller, and is not judged here.
func (v *Validator) MailAddress(s string) (string, error) {
	address, err := HostedAddress(s)
	if err != nil {
		return "", err
	}
	_, domain, _ := cutAddress(address)
	switch _, stored := v.mailDomains[domain]; {
	case stored:
	case v.isForbidden(address) && (v.forAdministrator != nil || !v.IsRoleAddress(address)):
		return "", errReserved
	case len(v.domains)+len(v.mailDomains) == 0:
		return "", errors.New("cannot be hosted here: the setting available_domains lists no domain, and mail_domain/create has added none")
	case !v.domains[domain]:
		return "", errors.New("must be in one of the available domains")
	}
	return address, nil
}

// HostedAddress checks the form of an address that is to be hosted here. Its
// local part and its domain are both safe as path segments.
func HostedAddress(s string) (string, error) {
	address, err := ContactAddress(s)
	if err != nil {
		return "", err
	}
	switch local, _, _ := cutAddress(address); {
	case strings.Contains(local, "+"):
		return "", errors.New(`must not contain "+", which mail servers take for a sub-address`)
	case !onlyASCII(local, "._-"):
		return "", errors.New("must have only a-z, 0-9 and . _ - before the @")
	case local[0] == '-':
		return "", errLeadingDash
	case len(local) > maxLocalPartBytes:
		return "", fmt.Errorf("must have at most %d characters before the @", maxLocalPartBytes)
	}
	return address, nil
}

func cutAddress(s string) (local, domain string, isAddress bool) {
	at := strings.LastIndexByte(s, '@')
	if at < 0 {
		return s, "", false
	}
	return s[:at], s[at+1:], true
}

// checkAddress checks an address that has been folded.
func checkAddress(address string) error {
	local, domain, _ := cutAddress(address)
	switch {
	case address == "":
		return errEmpty
	case local == "" || domain == "" || !onlyWords(local, addressPunctuation):
		return errors.New("must be one plain email address, such as name@example.org")
	case local[0] == '.' || local[len(local)-1] == '.' || strings.Contains(local, ".."):
		return errors.New("must not start with a dot, or have one next to another or to the @")
	}
	if _, err := canonicalDomain(domain); err != nil {
		return fmt.Errorf("has a domain that %w", err)
	}
	return checkBytes(address, maxAddressBytes)
}
