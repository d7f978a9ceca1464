package ldap

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
)

// field is a part of an account that other programs read and write, as the
// first value of a stock attribute.
type field struct {
	attribute string
	get       func(*backend.Account) string
	set       func(*backend.Account, string)
}

func textField(attribute string, of func(*backend.Account) *string) field {
	return field{
		attribute: attribute,
		get:       func(a *backend.Account) string { return *of(a) },
		set:       func(a *backend.Account, value string) { *of(a) = value },
	}
}

var fields = []field{
	textField("cn", func(a *backend.Account) *string { return &a.DisplayName }),
	textField("sn", func(a *backend.Account) *string { return &a.LastName }),
	textField("givenName", func(a *backend.Account) *string { return &a.FirstName }),
	textField("preferredLanguage", func(a *backend.Account) *string { return &a.Lang }),
	textField(attrMail, func(a *backend.Account) *string { return &a.Email }),
	{
		attribute: attrNumber,
		get: func(a *backend.Account) string {
			if a.UID == 0 {
				return ""
			}
			return strconv.FormatInt(a.UID, 10)
		},
		set: func(a *backend.Account, value string) { a.UID, _ = strconv.ParseInt(value, 10, 64) },
	},
	gidField,
	textField(attrHome, func(a *backend.Account) *string { return &a.Home }),
	textField(attrShell, func(a *backend.Account) *string { return &a.Shell }),
}

// values returns the attribute with a's value in the place of the first.
func (f field) values(entry *Entry, a *backend.Account) []string {
	old, value := entry.Values[f.attribute], f.get(a)
	switch {
	case f.attribute == attrMail && !isASCII(value):
		value = ""
	case f.attribute == attrHome:
		value = storedHome(entry, a)
	case value != "":
	case f.attribute == "cn", f.attribute == "sn":
		// The schema requires them.
		value = a.Name
	case (f.attribute == attrNumber || f.attribute == attrGID) && hasClass(entry.Values, classUnix):
		return old
	}
	var values []string
	if value != "" {
		values = append(values, value)
	}
	naming := namingValue(entry.DN, f.attribute)
	for i, other := range old {
		if (i > 0 || sameText(other, naming)) && !sameText(other, value) {
			values = append(values, other)
		}
	}
	return values
}

// namingValue is the value that the attribute has in the DN's first part, if any.
func namingValue(dn, attribute string) string {
	parsed, err := goldap.ParseDN(dn)
	if err != nil || len(parsed.RDNs) == 0 {
		return ""
	}
	for _, part := range parsed.RDNs[0].Attributes {
		if strings.EqualFold(part.Type, attribute) {
			return part.Value
		}
	}
	return ""
}

// sameText ignores case and spacing, as the directory does.
func sameText(a, b string) bool {
	return slices.EqualFunc(strings.Fields(a), strings.Fields(b), strings.EqualFold)
}

func hasClass(values Values, class string) bool {
	return slices.ContainsFunc(values[attrClass], func(has string) bool { return strings.EqualFold(has, class) })
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}
