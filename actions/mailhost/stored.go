package mailhost

import (
	"context"
	"errors"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// storedSource reads the tables, past any cache, and asks them each thing once.
// It serves one judgement, and must not be kept across a write.
type storedSource struct {
	tables  backend.Tables
	rules   *validators.Validator
	domains map[string]*domain
	entries map[string]*entry
}

func newStoredSource(tables backend.Tables, rules *validators.Validator) *storedSource {
	return &storedSource{tables, rules, map[string]*domain{}, map[string]*entry{}}
}

func inTransaction(tx *actions.Tx) *storedSource { return newStoredSource(tx, tx.Rules) }

// assume makes the source answer as if a change to an account had been stored.
func (s *storedSource) assume(before, after *backend.Account) {
	for address := range addressesOf(before) {
		s.entries[address] = nil
	}
	for address, r := range addressesOf(after) {
		s.entries[address] = resourceEntry(after, r)
	}
}

func (s *storedSource) domain(ctx context.Context, name string) (*domain, error) {
	if known, ok := s.domains[name]; ok {
		return known, nil
	}
	found, err := s.loadDomain(ctx, name)
	if err == nil {
		s.domains[name] = found
	}
	return found, err
}

func (s *storedSource) loadDomain(ctx context.Context, name string) (*domain, error) {
	row, err := backend.OrNil(s.tables.MailDomains().Get(ctx, backend.MailDomainFilter{Name: &name}))
	switch {
	case err != nil:
		return nil, err
	case row != nil:
		return &domain{*row, api.MailDomainStored}, nil
	case s.rules.IsAvailableDomain(name):
		return configuredDomain(name), nil
	}
	used, err := backend.OrNil(s.tables.HostedAddresses().Get(ctx, backend.HostedAddressFilter{Domain: &name}))
	if used == nil {
		return nil, err
	}
	return retiredDomain(name), nil
}

func configuredDomain(name string) *domain {
	return &domain{backend.MailDomain{Name: name, Open: true}, api.MailDomainConfigured}
}

func retiredDomain(name string) *domain {
	return &domain{backend.MailDomain{Name: name}, api.MailDomainRetired}
}

func (s *storedSource) entry(ctx context.Context, address string) (*entry, error) {
	if known, ok := s.entries[address]; ok {
		return known, nil
	}
	found, err := loadEntry(ctx, s.tables, address)
	if err == nil {
		s.entries[address] = found
	}
	return found, err
}

// errMoved is a doubt, and so must not become "no such address".
var errMoved = errors.Join(backend.ErrUnavailable, errors.New("an address changed hands while it was read"))

// loadEntry returns nil for an address that nothing has.
func loadEntry(ctx context.Context, tables backend.Tables, address string) (*entry, error) {
	id, err := tables.Accounts().Holder(ctx, mailName(address))
	if errors.Is(err, backend.ErrNotFound) {
		forward, err := backend.OrNil(tables.Forwards().Get(ctx, backend.ForwardFilter{Address: &address}))
		if forward == nil {
			return nil, err
		}
		return &entry{address: address, kind: backend.AddressForward, targets: forward.Targets.V}, nil
	}
	if err != nil {
		return nil, err
	}
	account, err := backend.OrNil(tables.Accounts().ByID(ctx, id))
	if err != nil {
		return nil, err
	}
	r := resourceAt(account, address)
	if r == nil {
		return nil, errMoved
	}
	return resourceEntry(account, r), nil
}

func mailName(address string) backend.Name {
	return backend.Name{Space: backend.SpaceMail, Value: address}
}
