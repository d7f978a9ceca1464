package certs

import (
	"fmt"
	"slices"
	"strings"

	"accountserver/actions"
	"accountserver/internal/keypair"
	"accountserver/validators"
)

const (
	maxNames = 100
	// maxNameBytes leaves room for the label of the challenge.
	maxNameBytes = 253 - len("_acme-challenge.")
)

// canonicalName checks a DNS name that may be a wildcard.
func canonicalName(name string) (string, error) {
	base, wildcard := strings.CutPrefix(strings.TrimSpace(name), "*.")
	base, err := validators.Domain(base)
	switch {
	case err != nil:
		return "", err
	case len(base) > maxNameBytes:
		return "", fmt.Errorf("must be at most %d characters long", maxNameBytes)
	case wildcard:
		return "*." + base, nil
	}
	return base, nil
}

func takeNames(at actions.Field, given []string) (names []string) {
	if len(given) > maxNames {
		at.Fault("must hold at most %d names", maxNames)
		return nil
	}
	for i, name := range given {
		if name = at.Index(i).Take(canonicalName(name)); name != "" {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// takeCSR returns a request as it is stored, and its names.
func takeCSR(at actions.Field, text string) (csrPEM string, names []string) {
	csr, err := keypair.ParseCSR(text)
	if !at.Check(err) {
		return "", nil
	}
	if len(csr.DNSNames) == 0 || len(csr.DNSNames) > maxNames {
		at.Fault("must list 1 to %d DNS names as subject alternative names", maxNames)
		return "", nil
	}
	if len(csr.IPAddresses)+len(csr.EmailAddresses)+len(csr.URIs) > 0 {
		at.Fault("must ask for DNS names only")
	}
	for _, given := range csr.DNSNames {
		// The CA compares the request's own spelling with the order's.
		switch name, err := canonicalName(given); {
		case err != nil:
			at.Fault("has the name %.80q, which %v", given, err)
		case name != strings.ToLower(given):
			at.Fault("has the name %.80q, which must be written %s", given, name)
		default:
			names = append(names, name)
		}
	}
	if common := strings.ToLower(csr.Subject.CommonName); common != "" && !slices.Contains(names, common) {
		at.Fault("must have no common name, or one of its DNS names")
	}
	slices.Sort(names)
	return keypair.EncodeCSR(csr), slices.Compact(names)
}

// namesToOrder leaves out a name that a wildcard of the same order covers, since
// Let's Encrypt refuses the two together. A caller's own request cannot be changed.
func namesToOrder(row *certificate) []string {
	return slices.DeleteFunc(slices.Clone(row.Names.V), func(name string) bool {
		label, parent, _ := strings.Cut(name, ".")
		return row.CSR == "" && label != "*" && slices.Contains(row.Names.V, "*."+parent)
	})
}

// outside returns the first name that is neither domain nor below it, or "".
func outside(names []string, domain string) string {
	for _, name := range names {
		if name != domain && !strings.HasSuffix(name, "."+domain) {
			return name
		}
	}
	return ""
}
