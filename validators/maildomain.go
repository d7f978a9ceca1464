package validators

import (
	"maps"
	"slices"
	"strings"
)

// MailDomain is what the rules know of a mail domain that was made by a call.
type MailDomain struct {
	// The quotas are in bytes, and 0 where the domain sets none.
	DefaultQuota, MaxQuota int64
}

// WithMailDomains returns the rules for a server that hosts these domains too.
// The map is shared, and must not change afterwards.
func (v *Validator) WithMailDomains(stored map[string]MailDomain) *Validator {
	with := *v
	with.mailDomains = stored
	return &with
}

// WithMoreMailDomains adds domains that are about to be stored.
func (v *Validator) WithMoreMailDomains(names []string) *Validator {
	if len(names) == 0 {
		return v
	}
	all := map[string]MailDomain{}
	for _, name := range names {
		all[name] = MailDomain{}
	}
	maps.Copy(all, v.mailDomains)
	return v.WithMailDomains(all)
}

// MailDomainOf returns the domain of a canonical address, or the zero value if
// WithMailDomains was not given it.
func (v *Validator) MailDomainOf(address string) MailDomain {
	_, domain, _ := cutAddress(address)
	return v.mailDomains[domain]
}

// AvailableDomains lists the configured domains, in order.
func (v *Validator) AvailableDomains() []string { return slices.Sorted(maps.Keys(v.domains)) }

// IsAvailableDomain reports whether a canonical domain is a configured one.
func (v *Validator) IsAvailableDomain(domain string) bool { return v.domains[domain] }

// IsForbiddenAddress reports whether the operator's list of forbidden names has
// a canonical address, or its local part.
func (v *Validator) IsForbiddenAddress(address string) bool { return v.isForbidden(address) }

// listSuffixes make the further addresses of a list, which its admins receive.
var listSuffixes = [...]string{"-bounces", "-request"}

// ListAddresses returns the further addresses that are kept for a list.
func ListAddresses(list string) (addresses []string) {
	local, domain, _ := cutAddress(list)
	for _, suffix := range listSuffixes {
		addresses = append(addresses, local+suffix+"@"+domain)
	}
	return addresses
}

// ListOf returns the list that an address would be a further address of, or "".
func ListOf(address string) string {
	local, domain, _ := cutAddress(address)
	for _, suffix := range listSuffixes {
		if base, has := strings.CutSuffix(local, suffix); has {
			return base + "@" + domain
		}
	}
	return ""
}
