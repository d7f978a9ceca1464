package ldap

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"accountserver/validators"
)

// rule is a way to compare values, with their syntax (RFC 4517).
type rule struct {
	// The names of its matching rules. ordering and substrings are "" if it has none.
	equality, ordering, substrings string
	syntax                         string
	// fold returns the form in which equal values are the same, or false for a
	// value that the syntax does not allow.
	fold func(string) (string, bool)
	// order compares two folded values.
	order func(a, b string) int
	// foldPart is fold for a part of a value. It keeps a space at either end.
	foldPart func(string) string
}

const syntaxes = "1.3.6.1.4.1.1466.115.121.1."

var (
	textRule = &rule{
		equality: "caseIgnoreMatch", substrings: "caseIgnoreSubstringsMatch", syntax: syntaxes + "15",
		fold: foldingBy(foldText), foldPart: foldTextPart,
	}
	// nameRule also takes a domain in Unicode for the same in punycode.
	nameRule = &rule{
		equality: "caseIgnoreMatch", substrings: "caseIgnoreSubstringsMatch", syntax: syntaxes + "15",
		fold: foldingBy(foldName), foldPart: foldTextPart,
	}
	// addressRule tells addresses apart just as the store does.
	addressRule = &rule{
		equality: "caseIgnoreMatch", substrings: "caseIgnoreSubstringsMatch", syntax: syntaxes + "15",
		fold: foldingBy(validators.Fold), foldPart: foldTextPart,
	}
	exactRule = &rule{
		equality: "caseExactMatch", substrings: "caseExactSubstringsMatch", syntax: syntaxes + "15",
		fold: foldingBy(func(s string) string { return strings.TrimSpace(squeeze(s)) }), foldPart: squeeze,
	}
	// pathRule has no substrings, as in RFC 2307.
	pathRule    = &rule{equality: "caseExactMatch", syntax: syntaxes + "15", fold: exactRule.fold}
	bytesRule   = &rule{equality: "octetStringMatch", syntax: syntaxes + "40", fold: func(s string) (string, bool) { return s, true }}
	dnRule      = &rule{equality: "distinguishedNameMatch", syntax: syntaxes + "12"}
	oidRule     = &rule{equality: "objectIdentifierMatch", syntax: syntaxes + "38", fold: foldingBy(strings.ToLower)}
	classRule   = &rule{equality: "objectIdentifierMatch", syntax: syntaxes + "38", fold: foldClass}
	booleanRule = &rule{equality: "booleanMatch", syntax: syntaxes + "7", fold: func(s string) (string, bool) { return s, s == "TRUE" || s == "FALSE" }}
	integerRule = &rule{equality: "integerMatch", ordering: "integerOrderingMatch", syntax: syntaxes + "27", fold: foldInteger, order: orderIntegers}
	timeRule    = &rule{equality: "generalizedTimeMatch", ordering: "generalizedTimeOrderingMatch", syntax: syntaxes + "24", fold: foldTime, order: strings.Compare}
	// uuidRule takes any text, since an imported user keeps an id of any form.
	uuidRule = &rule{equality: "UUIDMatch", ordering: "UUIDOrderingMatch", syntax: "1.3.6.1.1.16.1", fold: foldingBy(strings.ToLower), order: strings.Compare}
)

// foldDN looks up attributes, whose rules cannot refer to it in their declarations.
func init() { dnRule.fold = foldDN }

func foldingBy(fold func(string) string) func(string) (string, bool) {
	return func(value string) (string, bool) { return fold(value), value != "" && utf8.ValidString(value) }
}

// squeeze makes one space of several.
func squeeze(s string) string {
	for strings.Contains(s, "  ") {
		s = strings.ReplaceAll(s, "  ", " ")
	}
	return s
}

func foldTextPart(s string) string { return squeeze(validators.Caseless(s)) }

func foldText(s string) string { return strings.TrimSpace(foldTextPart(s)) }

func foldName(s string) string {
	if isPlain(s) || !utf8.ValidString(s) {
		return s
	}
	if strings.Contains(s, "@") {
		// A domain has its own rules of case, in which ß is not ss.
		s = validators.Fold(s)
	}
	return foldText(s)
}

// storable reports whether a user or a group could have this as a name, address or id.
func storable(value string) bool {
	return value != "" && utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl)
}

func foldInteger(s string) (string, bool) {
	n, err := strconv.ParseInt(s, 10, 64)
	return s, err == nil && strconv.FormatInt(n, 10) == s
}

func orderIntegers(a, b string) int {
	x, _ := strconv.ParseInt(a, 10, 64)
	y, _ := strconv.ParseInt(b, 10, 64)
	return cmp.Compare(x, y)
}

var generalizedTime = regexp.MustCompile(`^(\d{10}|\d{12}|\d{14}(?:[.,]\d{1,9})?)(Z|[+-]\d\d(?:\d\d)?)$`)

// foldTime returns a time in UTC, in a form that sorts.
func foldTime(s string) (string, bool) {
	parts := generalizedTime.FindStringSubmatch(s)
	if parts == nil {
		return "", false
	}
	digits, zone := parts[1]+"0000"[:max(0, 14-len(parts[1]))], parts[2]
	if len(zone) == len("+01") {
		zone += "00"
	}
	parsed, err := time.Parse("20060102150405Z0700", digits+zone)
	return parsed.UTC().Format("20060102150405.000000000"), err == nil
}

func formatTime(t time.Time) string { return t.UTC().Format("20060102150405Z") }

// namedRules are those that an extensible match may ask for, by name and by OID.
var namedRules = func() map[string]*rule {
	rules := map[string]*rule{
		"caseignorematch": textRule, "caseignoreia5match": textRule, "caseexactmatch": exactRule, "caseexactia5match": exactRule,
		"integermatch": integerRule, "distinguishednamematch": dnRule, "octetstringmatch": bytesRule, "generalizedtimematch": timeRule,
		"objectidentifiermatch": classRule, "booleanmatch": booleanRule, "uuidmatch": uuidRule,
		// Active Directory's rule for nested groups. Groups do not nest here.
		"1.2.840.113556.1.4.1941": dnRule,
	}
	for _, m := range matchingRules {
		if r := rules[strings.ToLower(m.name)]; r != nil {
			rules[m.oid] = r
		}
	}
	return rules
}()
