package dns

import (
	"fmt"
	"slices"
	"strings"

	"accountserver"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// maxStringBytes is the most that one string of a TXT record holds.
const maxStringBytes = 255

// recordSets is what the name server should have for a resource.
func recordSets(name string, status accountserver.ResourceStatus, settings *accountserver.Subdomain) (sets []RecordSet) {
	if settings == nil {
		return nil
	}
	served := status == accountserver.ResourceActive || status == accountserver.ResourceReadOnly
	for _, record := range settings.Records {
		sets = append(sets, recordSet(name, record, !served))
	}
	return sets
}

func setsOf(r *backend.Resource) []RecordSet {
	if r == nil || r.Type != accountserver.ResourceDNS {
		return nil
	}
	return recordSets(r.Name, r.Status, r.Settings.DNS)
}

func recordSet(name string, record accountserver.DNSRecord, disabled bool) RecordSet {
	set := RecordSet{Name: name, Type: record.Type, TTL: uint32(record.TTL)}
	for _, content := range record.Values {
		switch record.Type {
		case "TXT":
			content = quote(content)
		case "CNAME", "MX", "SRV":
			content = strings.TrimSuffix(content, ".") + "."
		}
		set.Records = append(set.Records, ZoneRecord{Content: content, Disabled: disabled})
	}
	return set
}

// quote gives text the form that it has in a zone file.
func quote(text string) string {
	var quoted strings.Builder
	quoted.WriteByte('"')
	for i, b := range []byte(text) {
		if i > 0 && i%maxStringBytes == 0 {
			quoted.WriteString(`" "`)
		}
		switch {
		case b == '"' || b == '\\':
			quoted.Write([]byte{'\\', b})
		case b < ' ' || b > '~':
			fmt.Fprintf(&quoted, `\%03d`, b)
		default:
			quoted.WriteByte(b)
		}
	}
	return quoted.String() + `"`
}

// digest is stored, so its form must stay.
func digest(sets []RecordSet) string {
	var text strings.Builder
	for _, set := range sets {
		for _, r := range set.Records {
			fmt.Fprintln(&text, set.Type, set.TTL, r.Disabled, r.Content)
		}
	}
	return secrets.Digest(text.String())
}

// sameRecords ignores the order, which a name server does not keep.
func sameRecords(a, b RecordSet) bool {
	return a.TTL == b.TTL && len(a.Records) == len(b.Records) &&
		!slices.ContainsFunc(a.Records, func(r ZoneRecord) bool { return !slices.Contains(b.Records, r) })
}

// setsByName is a zone, or what it should be.
type setsByName map[string][]RecordSet

func byName(sets []RecordSet) setsByName {
	zone := setsByName{}
	for _, set := range sets {
		zone[set.Name] = append(zone[set.Name], set)
	}
	return zone
}

func ofType(sets []RecordSet, recordType string) (RecordSet, bool) {
	for _, set := range sets {
		if set.Type == recordType {
			return set, true
		}
	}
	return RecordSet{}, false
}
