package dual

import (
	"context"
	"errors"
	"slices"

	"accountserver/backend"
	"accountserver/backend/ldap"
)

// accounts implements backend.Accounts. It always reads the repairs before the
// accounts: in the other order, a repair that ends in between would pass an
// outdated copy off as current.
type accounts struct {
	store *Store
	// underlying is the tables or the transaction of the LDAP store, through which
	// the accounts of both stores are reached.
	underlying backend.Tables
	// tx is nil outside a transaction.
	tx *transaction
}

func (s accounts) in(store backend.StoreName) backend.Accounts {
	if store == backend.StoreSQL {
		return ldap.SQLAccounts(s.underlying)
	}
	return s.underlying.Accounts()
}

// location says which store has the current version of a user, and what it holds.
type location struct {
	source backend.StoreName
	// account and repair are nil if there is none.
	account *backend.Account
	repair  *backend.Repair
}

// locate reads a user from the store that is current for it. If the user has a
// repair, that is the store that is not behind. Otherwise it is the primary, or,
// with Options.ReadNew, the secondary if only that has the user.
func (s accounts) locate(ctx context.Context, name string) (at location, err error) {
	at.source = s.store.primary
	if at.repair, err = backend.OrNil(s.underlying.Repairs().Get(ctx, backend.RepairFilter{Username: &name})); err != nil {
		return at, err
	}
	if at.repair != nil {
		at.source = other(at.repair.Behind)
	}
	at.account, err = backend.OrNil(s.in(at.source).ByName(ctx, name))
	if err != nil || at.account != nil || at.repair != nil || !s.store.options.ReadNew {
		return at, err
	}
	if at.account, err = backend.OrNil(s.in(s.store.secondary).ByName(ctx, name)); at.account != nil {
		at.source = s.store.secondary
	}
	return at, err
}

// countFallback counts a user that was read from the old store in place of the new.
func (s accounts) countFallback(at location) {
	if s.store.options.ReadNew && at.source == s.store.secondary {
		s.store.fallbacks.Add(1)
	}
}

// outdatedNames returns the users for whom the primary is behind. It reads them
// all, as they are expected to be few: repairs that an earlier phase left, or that
// wait for a user's first copy.
func (s accounts) outdatedNames(ctx context.Context) (map[string]bool, error) {
	repairs, err := s.underlying.Repairs().List(ctx, backend.RepairFilter{Behind: &s.store.primary}, backend.Span{})
	names := make(map[string]bool, len(repairs))
	for _, repair := range repairs {
		names[repair.Username] = true
	}
	return names, err
}

func (s accounts) ByName(ctx context.Context, name string) (*backend.Account, error) {
	at, err := s.locate(ctx, name)
	if err != nil {
		return nil, err
	}
	if at.account == nil {
		return nil, backend.ErrNotFound
	}
	s.countFallback(at)
	return at.account, nil
}

// lookUp finds a user by something other than its name, running find on the primary
// and then, if need be, on the secondary. The secondary's copy may be out of date,
// so lookUp reads that user again by name, and returns it only if matches accepts
// it.
func (s accounts) lookUp(ctx context.Context, find func(backend.Accounts) (*backend.Account, error), matches func(*backend.Account) bool) (*backend.Account, error) {
	outdated, err := s.outdatedNames(ctx)
	if err != nil {
		return nil, err
	}
	found, err := backend.OrNil(find(s.in(s.store.primary)))
	if err != nil || found != nil && !outdated[found.Name] {
		return found, err
	}
	if !s.store.options.ReadNew && len(outdated) == 0 {
		return nil, backend.ErrNotFound
	}
	if found, err = find(s.in(s.store.secondary)); err != nil {
		return nil, err
	}
	at, err := s.locate(ctx, found.Name)
	if err != nil {
		return nil, err
	}
	if at.account == nil || !matches(at.account) {
		return nil, backend.ErrNotFound
	}
	s.countFallback(at)
	return at.account, nil
}

func (s accounts) ByID(ctx context.Context, id string) (*backend.Account, error) {
	return s.lookUp(ctx,
		func(in backend.Accounts) (*backend.Account, error) { return in.ByID(ctx, id) },
		func(a *backend.Account) bool { return a.ID == id })
}

func (s accounts) ByResource(ctx context.Context, resourceID string) (*backend.Account, error) {
	return s.lookUp(ctx,
		func(in backend.Accounts) (*backend.Account, error) { return in.ByResource(ctx, resourceID) },
		func(a *backend.Account) bool { return a.Resource(resourceID) != nil })
}

func holderIn(ctx context.Context, in backend.Accounts, name backend.Name) (*backend.Account, error) {
	id, err := in.Holder(ctx, name)
	if err != nil {
		return nil, err
	}
	return in.ByID(ctx, id)
}

func (s accounts) Holder(ctx context.Context, name backend.Name) (string, error) {
	holder, err := s.lookUp(ctx,
		func(in backend.Accounts) (*backend.Account, error) { return holderIn(ctx, in, name) },
		// An LDAP entry holds every one of its uid values as a user name, though
		// Names lists only one.
		func(a *backend.Account) bool {
			return name.Space == backend.SpaceUser || slices.Contains(a.Names(), name)
		})
	if err != nil {
		return "", err
	}
	return holder.ID, nil
}

func (s accounts) Save(ctx context.Context, before, after *backend.Account) error {
	if s.tx == nil {
		return errors.New("accounts are saved only inside Update")
	}
	var repair backend.Repair
	if before != nil {
		repair.Username, repair.Replaces = before.Name, before.ID
	} else {
		repair.Username = after.Name
	}
	at, err := s.locate(ctx, repair.Username)
	if err != nil {
		return err
	}
	if before != nil && (at.account == nil || at.account.ID != before.ID || at.account.Version != before.Version) {
		return backend.ErrStale
	}
	if err := s.checkNames(ctx, before, after); err != nil {
		return err
	}
	if before != nil && after != nil && before.Name != after.Name {
		if err := s.queueNewName(ctx, after.Name, other(at.source)); err != nil {
			return err
		}
	}
	if err := s.in(at.source).Save(ctx, before, after); err != nil {
		return err
	}
	if repair.Behind = other(at.source); at.repair != nil {
		repair = *at.repair
	}
	return s.tx.queue(ctx, repair)
}

// queueNewName records that a store is behind for a renamed user's new name, as it is
// for the old one.
func (s accounts) queueNewName(ctx context.Context, name string, behind backend.StoreName) error {
	repair, err := backend.OrNil(s.underlying.Repairs().Get(ctx, backend.RepairFilter{Username: &name}))
	switch {
	case err != nil:
		return err
	case repair == nil:
		repair = &backend.Repair{Username: name, Behind: behind}
	case repair.Behind != behind:
		// The store that is being written still has an earlier user of this name.
		return backend.ErrDuplicate
	}
	return s.tx.queue(ctx, *repair)
}

// checkNames refuses a name that a user in either store has.
func (s accounts) checkNames(ctx context.Context, before, after *backend.Account) error {
	had := map[backend.Name]bool{}
	for _, name := range before.Names() {
		had[name] = true
	}
	for _, name := range after.Names() {
		if had[name] {
			continue
		}
		if _, err := s.Holder(ctx, name); err == nil {
			return backend.ErrDuplicate
		} else if !errors.Is(err, backend.ErrNotFound) {
			return err
		}
	}
	return nil
}
