package dns

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"accountserver/actions"
	"accountserver/backend"
)

const (
	challengeLabel = "_acme-challenge"
	challengeTTL   = 10
)

func isChallenge(name string) bool { return strings.HasPrefix(name, challengeLabel+".") }

// SetChallenge makes values our TXT values at an _acme-challenge name of the zone,
// or with none removes ours. Other values there stay. It must not be called in a
// transaction.
func (s *Service) SetChallenge(ctx context.Context, name string, values []string) error {
	name = strings.ToLower(strings.TrimSuffix(name, "."))
	if !isChallenge(name) || !within(name, s.options.ZoneName) {
		return fmt.Errorf("%w: %s is not a challenge's name in the zone %s", ErrRefused, name, s.options.ZoneName)
	}
	values = slices.Compact(slices.Sorted(slices.Values(values)))
	s.publishing.Lock()
	defer s.publishing.Unlock()
	sets, err := s.options.Zone.All(ctx)
	if err != nil {
		return err
	}
	zone, changed := byName(sets), setsByName{name: nil}
	known, err := s.loadAround(ctx, s.pipeline.Read(), changed, zone)
	if err != nil {
		return err
	}
	if alias, found := ofType(zone[name], "CNAME"); found && len(values) > 0 {
		return fmt.Errorf("%w: %s", ErrRefused, notOurs(alias))
	}
	// A value is listed as ours before it is written, and until it has gone.
	ours := slices.Compact(slices.Sorted(slices.Values(slices.Concat(known[name].Challenges.V, values))))
	if err := s.noteChallenges(ctx, name, ours); err != nil {
		return err
	}
	present, _ := ofType(zone[name], "TXT")
	wanted := challengeSet(name, present, ours, values)
	if len(values) > 0 {
		changed[name] = []RecordSet{wanted}
	}
	delete(zone, name)
	copies := slices.DeleteFunc(s.planWithCopies(changed, nil, zone, known), (*plan).upToDate)
	write := func() error {
		if len(wanted.Records)+len(present.Records) == 0 || sameRecords(wanted, present) {
			return nil
		}
		return s.options.Zone.Write(ctx, []RecordSet{wanted})
	}
	// The copies come before the challenge and go after it, so that no name is ever hidden.
	steps := []func() error{func() error { return s.publish(ctx, copies) }, write}
	if len(values) == 0 {
		slices.Reverse(steps)
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return s.noteChallenges(ctx, name, values)
}

// challengeSet is present with those of its values that are ours replaced by values.
func challengeSet(name string, present RecordSet, ours, values []string) RecordSet {
	set := RecordSet{Name: name, Type: "TXT", TTL: challengeTTL}
	for _, record := range present.Records {
		if !slices.ContainsFunc(ours, func(value string) bool { return quote(value) == record.Content }) {
			set.Records, set.TTL = append(set.Records, record), present.TTL
		}
	}
	for _, value := range values {
		set.Records = append(set.Records, ZoneRecord{Content: quote(value)})
	}
	return set
}

func (s *Service) noteChallenges(ctx context.Context, name string, values []string) error {
	return s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		if len(values) == 0 {
			_, err := tx.DNSNames().Delete(ctx, backend.DNSNameFilter{Names: []string{name}})
			return err
		}
		return tx.DNSNames().Put(ctx, &backend.DNSName{Name: name, Challenges: backend.JSON[[]string]{V: values}})
	})
}
