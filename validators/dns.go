package validators

import (
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	maxTXTBytes     = 4000
	maxLabelStem    = 40
	labelDigestSize = 10
)

var (
	dnsLabel     = regexp.MustCompile(`^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$`)
	serviceLabel = regexp.MustCompile(`^[a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9_])?$`)
	// notOwnLabel matches the shape of a derived label, and the "xn--" family,
	// which stands for other characters and which CAs refuse.
	notOwnLabel     = regexp.MustCompile(`--[a-z2-7]{16}$|^..--`)
	notAlphanumeric = regexp.MustCompile(`[^a-z0-9]+`)
	// embeddedIPv4 is printed with dots, in a form that PowerDNS does not take back.
	embeddedIPv4 = netip.MustParsePrefix("::/96")
)

// IsDNSLabel reports whether s is one label of a host name, in lower case.
func IsDNSLabel(s string) bool { return dnsLabel.MatchString(s) }

// UserLabel returns the DNS label of a canonical user name. A name that is a
// label is its own. Any other gets a readable stem and 80 bits of its digest,
// in a shape that no name keeps for itself. Labels are published, so the result
// for a name must never change.
func UserLabel(username string) string {
	if IsDNSLabel(username) && !notOwnLabel.MatchString(username) {
		return username
	}
	stem := notAlphanumeric.ReplaceAllString(username, "-")
	if stem = strings.Trim(stem[:min(len(stem), maxLabelStem)], "-"); len(stem) < 3 {
		stem = "user"
	}
	digest := sha256.Sum256([]byte(username))
	return stem + "--" + strings.ToLower(base32.StdEncoding.EncodeToString(digest[:labelDigestSize]))
}

// ChosenLabel checks a label that stands in for the one that UserLabel gives. It
// cannot have the shape of a derived label, so it can clash only with a user's name.
func ChosenLabel(s string) (string, error) {
	if s = strings.ToLower(strings.TrimSpace(s)); !IsDNSLabel(s) {
		return "", errors.New("must be 1 to 63 letters, digits and inner dashes")
	}
	if UserLabel(s) != s {
		return "", errors.New("must not have -- in third place, nor end in -- and 16 characters")
	}
	return s, nil
}

// DNSName is Domain for the name of a record, which may have underscores in all
// but its last two labels, and may start with "*.".
func DNSName(s string) (string, error) {
	rest, wild := strings.CutPrefix(strings.TrimSpace(s), "*.")
	name, err := dnsTarget(rest)
	if err != nil || !wild {
		return name, err
	}
	if name = "*." + name; len(name) > maxDomainBytes {
		return "", errDomainLength
	}
	return name, nil
}

func dnsTarget(s string) (string, error) {
	last := strings.LastIndexByte(s, '_')
	dot := strings.IndexByte(s[last+1:], '.')
	if last < 0 || dot < 0 {
		return canonicalDomain(s)
	}
	prefix := strings.ToLower(s[:last+1+dot])
	host, err := canonicalDomain(s[last+dot+2:])
	if err != nil {
		return "", err
	}
	for label := range strings.SplitSeq(prefix, ".") {
		if !serviceLabel.MatchString(label) {
			return "", errors.New("must have labels of 1 to 63 letters, digits, underscores and inner dashes")
		}
	}
	if len(prefix)+1+len(host) > maxDomainBytes {
		return "", errDomainLength
	}
	return prefix + "." + host, nil
}

// DNSType checks a record type that users may publish, and returns it in upper case.
func DNSType(s string) (string, error) {
	switch s = strings.ToUpper(strings.TrimSpace(s)); s {
	case "A", "AAAA", "CNAME", "TXT", "MX", "SRV", "CAA":
		return s, nil
	}
	return "", errors.New("must be A, AAAA, CNAME, TXT, MX, SRV or CAA")
}

// DNSValue checks one value of a type that DNSType returned. Names come back
// with no trailing dot, and text as it was given.
func DNSValue(recordType, s string) (string, error) {
	switch recordType {
	case "A":
		if addr, err := netip.ParseAddr(strings.TrimSpace(s)); err == nil && addr.Is4() {
			return addr.String(), nil
		}
		return "", errors.New("must be an IPv4 address, such as 192.0.2.1")
	case "AAAA":
		return ipv6Value(strings.TrimSpace(s))
	case "CNAME":
		return dnsTarget(strings.TrimSpace(s))
	case "MX":
		return mxValue(s)
	case "SRV":
		return srvValue(s)
	case "CAA":
		return caaValue(s)
	}
	return txtValue(s)
}

func ipv6Value(s string) (string, error) {
	switch addr, err := netip.ParseAddr(s); {
	case err != nil || !addr.Is6() || addr.Zone() != "":
		return "", errors.New("must be an IPv6 address, such as 2001:db8::1")
	case addr.Is4In6() || embeddedIPv4.Contains(addr) && !addr.IsLoopback():
		return "", errors.New("must not be an IPv4 address in IPv6 form: use an A record")
	default:
		return addr.String(), nil
	}
}

func mxValue(s string) (string, error) {
	malformed := errors.New(`must be a preference up to 65535 and a host, such as "10 mail.example.org"`)
	fields := strings.Fields(s)
	if len(fields) != 2 {
		return "", malformed
	}
	preference, err := strconv.ParseUint(fields[0], 10, 16)
	if err != nil {
		return "", malformed
	}
	if preference == 0 && fields[1] == "." {
		return "0 .", nil
	}
	host, err := Domain(fields[1])
	if err != nil {
		return "", fmt.Errorf("has a host that %w", err)
	}
	return fmt.Sprintf("%d %s", preference, host), nil
}

func txtValue(s string) (string, error) {
	if s == "" {
		return "", errEmpty
	}
	if !utf8.ValidString(s) {
		return "", errors.New("must be UTF-8")
	}
	for _, err := range []error{checkBytes(s, maxTXTBytes), checkNoControls(s)} {
		if err != nil {
			return "", err
		}
	}
	return s, nil
}

// UserLabel is ChosenLabel with the forbidden names refused, as they are for the
// user names from which other labels come.
func (v *Validator) UserLabel(s string) (string, error) {
	label, err := ChosenLabel(s)
	if err == nil && v.isForbidden(label) {
		return "", errors.New("is a forbidden name")
	}
	return label, err
}
