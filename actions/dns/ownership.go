package dns

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

const (
	// lookUpTimeout is how long a name server that hangs can delay a write.
	lookUpTimeout = 3 * time.Second
	namesAtOnce   = 512
)

// knownNames is rows of the table of names. A name with no row is not ours.
type knownNames map[string]backend.DNSName

func loadNames(ctx context.Context, tables backend.Tables, names []string) (knownNames, error) {
	known := knownNames{}
	for some := range slices.Chunk(names, namesAtOnce) {
		rows, err := tables.DNSNames().List(ctx, backend.DNSNameFilter{Names: some}, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			known[row.Name] = row
		}
	}
	return known, nil
}

func (k knownNames) holds(name string) bool { return len(k[name].Types.V) > 0 }

func (k knownNames) made(set RecordSet) bool {
	return slices.Contains(k[set.Name].Types.V, set.Type)
}

func (s *Service) withParents(names []string) []string {
	all := slices.Clone(names)
	for _, name := range names {
		all = append(all, s.lineage(name)...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// obstacle says why a name that is not ours yet cannot be: it, or a name above
// it, is someone else's.
func (s *Service) obstacle(name string, zone setsByName, known knownNames) string {
	if known.holds(name) {
		return ""
	}
	for _, other := range s.lineage(name) {
		if len(zone[other]) > 0 && !known.holds(other) {
			return notOurs(zone[other][0])
		}
	}
	return ""
}

func notOurs(set RecordSet) string {
	return fmt.Sprintf("%s has a record of type %s that this server did not make", set.Name, set.Type)
}

// checkUnclaimed refuses early what the job would refuse. If the name server
// does not answer, the job alone decides.
func (s *Service) checkUnclaimed(ctx context.Context, names []string) error {
	concerned := s.withParents(names)
	known, err := loadNames(ctx, s.pipeline.Read(), concerned)
	if err != nil {
		return err
	}
	looking, cancel := context.WithTimeout(ctx, lookUpTimeout)
	defer cancel()
	lineage := s.lineage(names[0])
	found, err := s.options.Zone.Under(looking, lineage[len(lineage)-1])
	if err != nil {
		s.pipeline.Log.Warn("a new DNS name could not be checked", "error", err)
		return ctx.Err()
	}
	// A name that was ours just before or just after the look-up counts as ours: its
	// records may have been seen while a job added or removed them.
	since, err := loadNames(ctx, s.pipeline.Read(), concerned)
	if err != nil {
		return err
	}
	maps.DeleteFunc(since, func(name string, _ backend.DNSName) bool { return !since.holds(name) })
	maps.Copy(known, since)
	zone := byName(found)
	for _, name := range names {
		if obstacle := s.obstacle(name, zone, known); obstacle != "" {
			return actions.ConflictOver(backend.ResourceName(accountserver.ResourceDNS, name), "the dns name %s is taken: %s", name, obstacle)
		}
	}
	return nil
}

// Claim returns a conflict unless the user has a subdomain in which every record
// is ours, challenges aside. If the name server does not answer it returns
// unavailable. It must not be called in a transaction.
func (s *Service) Claim(ctx context.Context, account *backend.Account) error {
	domain, err := s.UserDomain(account)
	if err != nil {
		return err
	}
	foreign, err := s.foreignUnder(ctx, domain)
	if len(foreign) > 0 {
		// A record that was being removed has gone by now.
		foreign, err = s.foreignUnder(ctx, domain)
	}
	if len(foreign) > 0 {
		return accountserver.CodeConflict.Errorf("the subdomain %s is not the user's alone: %s", domain, notOurs(foreign[0]))
	}
	return err
}

func (s *Service) foreignUnder(ctx context.Context, domain string) ([]RecordSet, error) {
	sets, err := s.options.Zone.All(ctx)
	if err != nil {
		return nil, s.unavailable(err)
	}
	sets = slices.DeleteFunc(sets, func(set RecordSet) bool {
		return !within(set.Name, domain) || set.Type == "TXT" && isChallenge(set.Name)
	})
	known, err := loadNames(ctx, s.pipeline.Read(), slices.Collect(maps.Keys(byName(sets))))
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(sets, known.made), nil
}

func (s *Service) unavailable(cause error) error {
	s.pipeline.Log.Warn("the DNS zone could not be read", "error", cause)
	return accountserver.CodeUnavailable.Errorf("%s", publicText(cause))
}
