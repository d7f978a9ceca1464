package conformance

import (
	"context"
	"errors"
	"testing"

	"accountserver"
	"accountserver/backend"
)

// suite is one test with its store.
type suite struct {
	*testing.T
	store backend.Store
}

func (s suite) accounts() backend.Accounts { return s.store.Read().Accounts() }

func (s suite) update(change func(context.Context, backend.Tx) error) error {
	return s.store.Update(s.Context(), change)
}

func (s suite) save(before, after *backend.Account) error {
	return s.update(func(ctx context.Context, tx backend.Tx) error { return tx.Accounts().Save(ctx, before, after) })
}

func (s suite) create(accounts ...*backend.Account) {
	s.Helper()
	for _, a := range accounts {
		s.ok(s.save(nil, a))
	}
}

// change saves an edited copy, and checks that it reads back.
func (s suite) change(before *backend.Account, edit func(*backend.Account)) *backend.Account {
	s.Helper()
	after := edited(before, edit)
	s.ok(s.save(before, after))
	s.stored(after)
	return after
}

// stored checks that every way to the account leads to it.
func (s suite) stored(want *backend.Account) {
	s.Helper()
	found := func(got *backend.Account, err error) {
		s.Helper()
		s.ok(err)
		s.equal("account", got, want)
	}
	found(s.accounts().ByID(s.Context(), want.ID))
	found(s.accounts().ByName(s.Context(), want.Name))
	for _, r := range want.Resources {
		found(s.accounts().ByResource(s.Context(), r.ID))
	}
	for _, name := range want.Names() {
		holder, err := s.accounts().Holder(s.Context(), name)
		s.ok(err)
		s.equal("holder of "+name.Value, holder, want.ID)
		if bulk, ok := s.accounts().(backend.BulkAccounts); ok {
			held, err := bulk.AnyTaken(s.Context(), []backend.Name{{Space: name.Space, Value: "0"}, name}, nil)
			s.ok(err)
			s.equal("any holder of "+name.Value, held, true)
		}
	}
}

func (s suite) absent(a *backend.Account) {
	s.Helper()
	_, err := s.accounts().ByID(s.Context(), a.ID)
	s.fails(err, backend.ErrNotFound)
	for _, r := range a.Resources {
		_, err = s.accounts().ByResource(s.Context(), r.ID)
		s.fails(err, backend.ErrNotFound)
	}
}

func (s suite) free(names ...backend.Name) {
	s.Helper()
	for _, name := range names {
		if holder, err := s.accounts().Holder(s.Context(), name); !errors.Is(err, backend.ErrNotFound) {
			s.Errorf("%v is not free: %q, %v", name, holder, err)
		}
	}
}

func (s suite) revision() backend.Revision {
	s.Helper()
	revision, err := s.store.Read().Revision(s.Context())
	s.ok(err)
	return revision
}

func (s suite) ok(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s suite) fails(err, want error) {
	s.Helper()
	if !errors.Is(err, want) {
		s.Errorf("got the error %v, want %v", err, want)
	}
}

func (s suite) equal(what string, got, want any) {
	s.Helper()
	if !backend.Same(got, want) {
		s.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func edited(before *backend.Account, edit func(*backend.Account)) *backend.Account {
	after := before.Clone()
	after.Version++
	edit(after)
	return after
}

func user(name string, resources ...backend.Resource) *backend.Account {
	return &backend.Account{ID: backend.NewID(), Name: name, Version: 1, Status: accountserver.UserActive, Resources: resources}
}

func with(a *backend.Account, edit func(*backend.Account)) *backend.Account {
	edit(a)
	return a
}

func resource(kind accountserver.ResourceType, name string) backend.Resource {
	return backend.Resource{ID: backend.NewID(), Type: kind, Name: name, Status: accountserver.ResourceActive}
}

func mailbox(name string, aliases ...string) backend.Resource {
	r := resource(accountserver.ResourceEmail, name)
	r.Settings.Email = &accountserver.Mailbox{Aliases: aliases}
	return r
}
