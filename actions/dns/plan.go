package dns

import (
	"slices"

	"accountserver/backend"
)

// plan is what one name needs at the name server.
type plan struct {
	// was is the name's row, and result what it will be once changes are written.
	was, result backend.DNSName
	// changes is what to write. A set with no records is removed.
	changes []RecordSet
	// gone says that no resource has the name.
	gone bool
}

// plan judges each type by itself, so that a record of someone else's never
// keeps ours from being disabled or removed.
func (s *Service) plan(name string, wanted []RecordSet, zone setsByName, known knownNames) *plan {
	p := &plan{was: known[name], result: backend.DNSName{Name: name, Digest: digest(wanted)}, gone: len(wanted) == 0}
	p.was.Name = name
	if len(s.lineage(name)) == 0 {
		p.result.Types, p.result.LastError = p.was.Types, "the name is not in the zone "+s.options.ZoneName
		return p
	}
	if !p.gone {
		if p.result.LastError = s.obstacle(name, zone, known); p.result.LastError != "" {
			return p
		}
	}
	for _, set := range wanted {
		clash := slices.IndexFunc(zone[name], func(other RecordSet) bool {
			return !known.made(other) && (other.Type == set.Type || other.Type == "CNAME" || set.Type == "CNAME")
		})
		if clash >= 0 {
			p.result.LastError = notOurs(zone[name][clash])
			continue
		}
		p.result.Types.V = append(p.result.Types.V, set.Type)
		if present, ok := ofType(zone[name], set.Type); !ok || !sameRecords(set, present) {
			p.changes = append(p.changes, set)
		}
	}
	for _, present := range zone[name] {
		if known.made(present) && !slices.Contains(p.result.Types.V, present.Type) {
			p.changes = append(p.changes, RecordSet{Name: name, Type: present.Type})
		}
	}
	return p
}

// pendingRow is the row to store before the changes are sent. It lists every set
// that may be ours, whether or not the changes arrive.
func (p *plan) pendingRow() backend.DNSName {
	row := p.was
	row.Types.V = slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.was.Types.V, p.result.Types.V))))
	if row.Digest = ""; !p.gone {
		row.Copied = p.result.Copied
	}
	return row
}

// upToDate reports whether neither the name server nor the row needs a change.
func (p *plan) upToDate() bool {
	return len(p.changes) == 0 && !p.gone && backend.Same(p.was, p.result)
}

// size is at least the bytes of the changes in JSON, where one can take six.
func (p *plan) size() (bytes int) {
	for _, set := range p.changes {
		bytes += 100 + len(set.Name)
		for _, r := range set.Records {
			bytes += 40 + 6*len(r.Content)
		}
	}
	return bytes
}
