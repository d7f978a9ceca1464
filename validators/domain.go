package validators

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

const (
	maxDomainBytes   = 253
	maxDNSLabelBytes = 63

	// maxDomainInput bounds the work of punycode, which is quadratic. It leaves
	// room for the longest domain in decomposed form.
	maxDomainInput = 4096
)

// idnaProfile is not transitional, so that "faß.de" and "fass.de" stay the two
// domains that they are.
var idnaProfile = idna.New(idna.MapForLookup(), idna.Transitional(false), idna.BidiRule())

var (
	errDomainLength = fmt.Errorf("must be at most %d characters long, in punycode", maxDomainBytes)
	errDomainIDN    = errors.New("must be a valid international domain name")
)

// Domain checks a host name of two labels or more, and returns it in lower
// case and punycode, with no trailing dot.
func Domain(s string) (string, error) {
	return canonicalDomain(strings.TrimSpace(s))
}

func canonicalDomain(s string) (string, error) {
	if len(s) > maxDomainInput {
		return "", errDomainLength
	}
	if !isASCII(s) {
		// IDNA maps before it normalises, so the order of marks would matter.
		encoded, err := idnaProfile.ToASCII(nfc(s))
		if err != nil || !utf8.ValidString(s) {
			return "", errDomainIDN
		}
		s = encoded
	}
	s = strings.TrimSuffix(strings.ToLower(s), ".")
	if err := checkHostName(s); err != nil {
		return "", err
	}
	if strings.HasPrefix(s, "xn--") || strings.Contains(s, ".xn--") {
		// Punycode that does not encode back to itself would be a second spelling.
		if again, err := idnaProfile.ToASCII(s); err != nil || again != s {
			return "", errDomainIDN
		}
	}
	return s, nil
}

func checkHostName(s string) error {
	switch {
	case s == "":
		return errEmpty
	case len(s) > maxDomainBytes:
		return errDomainLength
	case !onlyASCII(s, ".-"):
		return errors.New("must contain only letters, digits, dashes and dots")
	case !strings.Contains(s, "."):
		return errors.New("must have at least two labels, such as example.org")
	}
	for label := range strings.SplitSeq(s, ".") {
		switch {
		case label == "":
			return errors.New("must not have an empty label")
		case len(label) > maxDNSLabelBytes:
			return fmt.Errorf("must have labels of at most %d characters, in punycode", maxDNSLabelBytes)
		case label[0] == '-' || label[len(label)-1] == '-':
			return errors.New("must not have a label that starts or ends with a dash")
		}
	}
	// No top-level domain starts with a digit, and every spelling of an IPv4
	// address ends in a label that does, 127.1 and 127.0.0.0x1 included.
	if first := s[strings.LastIndexByte(s, '.')+1]; '0' <= first && first <= '9' {
		return errors.New("must be a name, not an IP address")
	}
	return nil
}
