package actions

import (
	"slices"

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
