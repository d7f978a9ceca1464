package conformance

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/backend"
)

var errRefused = errors.New("refused by the test")

// touch creates the account, a setting of its name, and a revision.
func touch(ctx context.Context, tx backend.Tx, a *backend.Account) error {
	tx.NextRevision()
	if err := tx.Settings().Put(ctx, &backend.Setting{Name: a.Name}); err != nil {
		return err
	}
	if err := tx.Accounts().Save(ctx, nil, a); err != nil {
		return err
	}
	_, err := tx.Accounts().ByID(ctx, a.ID)
	return err
}

// touched checks that touch has lasted n times.
func (s suite) touched(n int) {
	s.Helper()
	settings, err := s.store.Read().Settings().Count(s.Context(), backend.SettingFilter{})
	s.ok(err)
	s.equal("settings", settings, n)
	s.equal("revision", s.revision().Number, n)
}

func testRollback(s suite) {
	a := fullAccount()
	s.fails(s.update(func(ctx context.Context, tx backend.Tx) error {
		if err := touch(ctx, tx, a); err != nil {
			return err
		}
		return errRefused
	}), errRefused)
	if s.update(func(ctx context.Context, tx backend.Tx) error {
		return tx.Try(ctx, func() error { panic(touch(ctx, tx, a)) })
	}) == nil {
		s.Error("a change that panicked succeeded")
	}
	if s.accounts().Save(s.Context(), nil, a) == nil {
		s.Error("a write outside Update succeeded")
	}
	cancelled, cancel := context.WithCancel(s.Context())
	cancel()
	create := func(ctx context.Context, tx backend.Tx) error { return touch(ctx, tx, a) }
	s.fails(s.store.Update(cancelled, create), context.Canceled)
	s.absent(a)
	s.free(a.Names()...)
	s.touched(0)

	s.ok(s.store.Ping(s.Context()))
	s.ok(s.update(create))
	s.touched(1)
}

func testTry(s suite) {
	before, after := user("before", mailbox("a@example.org")), user("after")
	outer, inner, clashing := user("outer"), user("inner"), user("clashing", mailbox("a@example.org"))
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		if err := touch(ctx, tx, before); err != nil {
			return err
		}
		s.fails(tx.Try(ctx, func() error {
			s.fails(touch(ctx, tx, outer), nil)
			s.fails(tx.Try(ctx, func() error { return touch(ctx, tx, inner) }), nil)
			return errRefused
		}), errRefused)
		s.fails(tx.Try(ctx, func() error { return touch(ctx, tx, clashing) }), backend.ErrDuplicate)
		return tx.Try(ctx, func() error { return touch(ctx, tx, after) })
	}))
	s.finds(backend.AccountQuery{}, "after", "before")
	s.stored(before)
	s.touched(2)
}

func testStepsThatBeginWithAStep(s suite) {
	try := func(ctx context.Context, tx backend.Tx, name string, outcome error) error {
		return tx.Try(ctx, func() error {
			s.fails(tx.Try(ctx, func() error { return errRefused }), errRefused)
			s.fails(tx.Try(ctx, func() error { return touch(ctx, tx, user(name)) }), nil)
			s.fails(tx.Try(ctx, func() error { return errRefused }), errRefused)
			return outcome
		})
	}
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		s.fails(try(ctx, tx, "first", errRefused), errRefused)
		s.fails(try(ctx, tx, "second", nil), nil)
		s.fails(try(ctx, tx, "third", errRefused), errRefused)
		return try(ctx, tx, "fourth", nil)
	}))
	s.finds(backend.AccountQuery{}, "fourth", "second")
	s.touched(2)
}

// testReadsFollowWrites holds a store that remembers reads to what the database would answer.
func testReadsFollowWrites(s suite) {
	key := backend.APIKey{ID: "key", Digest: "digest", SubjectID: "subject", Permissions: backend.JSON[[]accountserver.Permission]{V: []accountserver.Permission{"user.read"}}}
	byID := backend.APIKeyFilter{ID: &key.ID}
	want := func(ctx context.Context, tx backend.Tx, when string, keys ...backend.APIKey) {
		for range 2 {
			found, err := tx.APIKeys().List(ctx, byID, backend.Span{})
			s.fails(err, nil)
			if !backend.Same(found, keys) {
				s.Errorf("%s: got %v, want %v", when, found, keys)
			}
			for i := range found {
				found[i].Disabled, found[i].Permissions.V[0] = !found[i].Disabled, "admin"
			}
		}
	}
	disabled := key
	disabled.Disabled = true
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		want(ctx, tx, "at first")
		s.fails(tx.APIKeys().Insert(ctx, &key), nil)
		want(ctx, tx, "after an insert", key)
		s.fails(tx.Try(ctx, func() error {
			s.fails(tx.APIKeys().Update(ctx, &disabled), nil)
			want(ctx, tx, "after an update", disabled)
			return errRefused
		}), errRefused)
		want(ctx, tx, "after a rollback", key)
		other, err := tx.APIKeys().List(ctx, backend.APIKeyFilter{ID: new("other")}, backend.Span{})
		s.equal("keys with another id", len(other), 0)
		return err
	}))
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		want(ctx, tx, "in the next transaction", key)
		_, err := tx.APIKeys().Delete(ctx, byID)
		want(ctx, tx, "after a deletion")
		return err
	}))
}

func testCounters(s suite) {
	start := s.revision()
	parsed, err := backend.ParseRevision(start.String())
	s.ok(err)
	s.equal("parsed revision", parsed, start)

	next := backend.Revision{Epoch: start.Epoch, Number: start.Number + 1}
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		s.equal("next revision", tx.NextRevision(), next)
		own, err := tx.Revision(ctx)
		s.equal("revision inside", own, next)
		return err
	}))
	s.equal("revision after", s.revision(), next)

	s.ok(s.update(func(_ context.Context, tx backend.Tx) error {
		next = tx.NewEpoch()
		return nil
	}))
	s.equal("revision of the new epoch", s.revision(), next)
	if next.Epoch == start.Epoch {
		s.Error("the epoch stayed")
	}

	var last int64
	for _, lowest := range []int64{1000, 1000, 5000, 1000} {
		var uid int64
		s.ok(s.update(func(_ context.Context, tx backend.Tx) error {
			uid = tx.NextUID(lowest)
			return nil
		}))
		s.equal("uid", uid, max(lowest, last+1))
		last = uid
	}
}
