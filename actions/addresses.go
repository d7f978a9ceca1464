package actions

import (
	"slices"
	"strings"

	"accountserver/validators"
)

// Addresses returns a list of mail addresses in canonical form, each once, in the
// order given. It is nil if there are none.
func (f Field) Addresses(given []string, limit int) (addresses []string) {
	if len(given) > limit {
		f.Fault("must be at most %d", limit)
		return nil
	}
	for i, text := range given {
		if address := f.Index(i).Take(validators.ContactAddress(text)); address != "" && !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// AddressOrPattern reads a filter that is a mail address, or a pattern if it has a *. At
// most one of its results is set.
func (f Field) AddressOrPattern(given string) (address, pattern string) {
	if strings.Contains(given, "*") {
		return "", f.Take(validators.Pattern(given))
	}
	return f.Optional(given, validators.ContactAddress), ""
}
