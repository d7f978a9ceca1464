package validators

import "strings"

// roleNames are the local parts that speak for a whole domain: those of RFC 2142,
// and those to which CAs send their proof of a domain.
var roleNames = map[string]bool{
	"abuse": true, "ftp": true, "hostmaster": true, "info": true, "marketing": true, "news": true, "noc": true, "postmaster": true,
	"sales": true, "security": true, "support": true, "usenet": true, "uucp": true, "webmaster": true, "www": true,
	"admin": true, "administrator": true,
}

// BaseAddress returns a canonical address without its sub-address, the part from a
// "+" to the "@". Mail for both goes to the same place.
func BaseAddress(address string) string {
	local, domain, isAddress := cutAddress(address)
	if base, _, _ := strings.Cut(local, "+"); isAddress && base != "" {
		return base + "@" + domain
	}
	return address
}

// Sender is the canonical address that the server's own mail comes from, or "".
func (v *Validator) Sender() string { return v.sender }

// IsSender reports whether the server's own mail comes from this canonical address.
// Bounces go there, and quote the links that the mail held.
func (v *Validator) IsSender(address string) bool { return v.sender != "" && address == v.sender }

// IsRoleAddress reports whether a canonical address speaks for its domain or for
// this server, and so is not for a user to take by itself.
func (v *Validator) IsRoleAddress(address string) bool {
	local, _, _ := cutAddress(address)
	return roleNames[local] || v.IsSender(address)
}

// ForAdministrator returns the same rules, but with every role address allowed
// whatever the list of forbidden names says.
func (v *Validator) ForAdministrator() *Validator {
	if v.forAdministrator == nil {
		return v
	}
	return v.forAdministrator
}
