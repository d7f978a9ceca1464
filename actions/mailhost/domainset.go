package mailhost

import (
	"context"
	"maps"
	"slices"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

// domainSet is every hosted domain. Requests share it, so it never changes.
type domainSet struct {
	byName map[string]*domain
	// names is in order.
	names  []string
	stored map[string]validators.MailDomain
	// indexed says that the index of addresses is complete.
	indexed bool
}

// domainSet is kept under the rules that it was made with, so that a reload of
// available_domains needs to tell nobody.
func (s *Service) domainSet(ctx context.Context) (*domainSet, error) {
	rules := s.pipeline.Rules()
	if set, found := s.domains.Peek(rules); found {
		return set, nil
	}
	return s.domains.Get(ctx, rules, func(ctx context.Context) (cache.Loaded[*domainSet], error) {
		set, err := loadDomainSet(ctx, s.pipeline.Read(), rules)
		if err != nil {
			return cache.Loaded[*domainSet]{}, err
		}
		return cache.Loaded[*domainSet]{Value: set, Tags: []cache.Tag{domainsTag}, Bytes: 400 * len(set.names)}, nil
	})
}

func loadDomainSet(ctx context.Context, tables backend.Tables, rules *validators.Validator) (_ *domainSet, err error) {
	set := &domainSet{byName: map[string]*domain{}, stored: map[string]validators.MailDomain{}}
	if set.indexed, err = isIndexed(ctx, tables); err != nil {
		return nil, err
	}
	used, err := tables.HostedAddresses().Domains(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := tables.MailDomains().List(ctx, backend.MailDomainFilter{}, backend.Span{})
	for _, name := range used {
		set.byName[name] = retiredDomain(name)
	}
	for _, name := range rules.AvailableDomains() {
		set.byName[name] = configuredDomain(name)
	}
	for _, row := range rows {
		set.byName[row.Name] = &domain{row, api.MailDomainStored}
		set.stored[row.Name] = validators.MailDomain{DefaultQuota: row.DefaultQuota, MaxQuota: row.MaxQuota}
	}
	set.names = slices.Sorted(maps.Keys(set.byName))
	return set, err
}

// StoredDomains implements resources.MailHost.
func (s *Service) StoredDomains(ctx context.Context) (map[string]validators.MailDomain, error) {
	set, err := s.domainSet(ctx)
	if err != nil {
		return nil, err
	}
	return set.stored, nil
}

// RetiredDomains lists the domains that have addresses, but are neither stored nor configured.
func (s *Service) RetiredDomains(ctx context.Context) ([]string, error) {
	set, err := s.domainSet(ctx)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(set.names), func(name string) bool { return set.byName[name].source != api.MailDomainRetired }), nil
}
