package dns

import (
	"context"
	"maps"
	"slices"
	"strings"

	"accountserver/backend"
)

// A record at blog.bob.ZONE makes bob.ZONE exist, though it has no records. From
// then on *.ZONE answers neither for that name nor for any below it (RFC 4592). So
// the wildcard's records are copied to bob.ZONE and *.bob.ZONE, for as long as one of
// our records is what hides them.

// wildcardCopies returns the copies that the zone needs once the changed names have
// their new sets, which may be none. It looks only at the subdomains of those names,
// and known must have the rows of all that the zone has in them.
func (s *Service) wildcardCopies(changed, zone setsByName, known knownNames) setsByName {
	subdomains := s.subdomainsOf(changed)
	// originals is the zone as it will be, without copies.
	originals := setsByName{"*." + s.options.ZoneName: zone["*."+s.options.ZoneName]}
	var ours []string
	for name, sets := range zone {
		if !subdomains[s.subdomainOf(name)] {
			continue
		}
		if _, replaced := changed[name]; replaced || known[name].Copied {
			sets = slices.DeleteFunc(slices.Clone(sets), known.made)
		} else if known.holds(name) && len(served(sets)) > 0 || len(known[name].Challenges.V) > 0 {
			ours = append(ours, name)
		}
		originals[name] = sets
	}
	for name, sets := range changed {
		if originals[name] = slices.Concat(originals[name], sets); len(served(sets)) > 0 {
			ours = append(ours, name)
		}
	}
	copies := setsByName{}
	for _, name := range ours {
		lineage, parent := s.lineage(name), s.options.ZoneName
		for i := len(lineage) - 1; i > 0; i-- {
			source, hidden := slices.Concat(served(originals["*."+parent]), copies["*."+parent]), lineage[i]
			if parent = hidden; len(source) == 0 || len(originals[hidden]) > 0 {
				continue
			}
			for _, target := range []string{hidden, "*." + hidden} {
				if len(originals[target]) == 0 && s.obstacle(target, zone, known) == "" {
					copies[target] = renamed(source, target)
				}
			}
		}
	}
	return copies
}

// planWithCopies plans the changed names, and the copies that come or go with them.
// resources has the sets that those names' resources want.
func (s *Service) planWithCopies(changed, resources, zone setsByName, known knownNames) (plans []*plan) {
	copies, subdomains := s.wildcardCopies(changed, zone, known), s.subdomainsOf(changed)
	names := slices.Concat(slices.Collect(maps.Keys(resources)), slices.Collect(maps.Keys(copies)))
	for name, row := range known {
		if row.Copied && subdomains[s.subdomainOf(name)] {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		p := s.plan(name, slices.Concat(resources[name], copies[name]), zone, known)
		p.result.Copied = len(copies[name]) > 0
		plans = append(plans, p)
	}
	return plans
}

// loadAround loads the rows of the changed names, of their parents, and of all that
// the zone has in their subdomains.
func (s *Service) loadAround(ctx context.Context, tables backend.Tables, changed, zone setsByName) (knownNames, error) {
	names, subdomains := slices.Collect(maps.Keys(changed)), s.subdomainsOf(changed)
	for name := range zone {
		if subdomains[s.subdomainOf(name)] {
			names = append(names, name)
		}
	}
	return loadNames(ctx, tables, s.withParents(names))
}

// subdomainOf returns the name just below the zone that holds name, or "".
func (s *Service) subdomainOf(name string) string {
	if lineage := s.lineage(name); len(lineage) > 0 {
		return lineage[len(lineage)-1]
	}
	return ""
}

func (s *Service) subdomainsOf(names setsByName) map[string]bool {
	subdomains := map[string]bool{}
	for name := range names {
		subdomains[s.subdomainOf(name)] = true
	}
	delete(subdomains, "")
	return subdomains
}

// served leaves out disabled records, and the types that a wildcard cannot stand for.
func served(sets []RecordSet) (enabled []RecordSet) {
	for _, set := range sets {
		set.Records = slices.DeleteFunc(slices.Clone(set.Records), func(r ZoneRecord) bool { return r.Disabled })
		if len(set.Records) > 0 && !slices.Contains([]string{"NS", "DS", "DNAME", "RRSIG"}, set.Type) {
			enabled = append(enabled, set)
		}
	}
	return enabled
}

// renamed also sorts, so that a copy's digest does not depend on the order in which
// the name server lists the records.
func renamed(sets []RecordSet, name string) (copies []RecordSet) {
	for _, set := range sets {
		set.Name = name
		set.Records = slices.SortedFunc(slices.Values(set.Records), func(a, b ZoneRecord) int { return strings.Compare(a.Content, b.Content) })
		copies = append(copies, set)
	}
	slices.SortFunc(copies, func(a, b RecordSet) int { return strings.Compare(a.Type, b.Type) })
	return copies
}
