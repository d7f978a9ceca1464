package conformance

import (
	"context"
	"errors"
	"strconv"
	"sync"

	"accountserver/backend"
)

// together runs n jobs at once, and returns their errors.
func together(n int, job func(i int) error) []error {
	errs := make([]error, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { errs[i] = job(i) })
	}
	running.Wait()
	return errs
}

func testManyCreates(s suite) {
	s.ok(errors.Join(together(50, func(i int) error {
		name := "user" + strconv.Itoa(i)
		a := user(name, mailbox(name+"@example.org"))
		err := s.update(func(ctx context.Context, tx backend.Tx) error {
			a.UID = tx.NextUID(1000)
			return touch(ctx, tx, a)
		})
		if err == nil {
			_, err = s.accounts().ByName(s.Context(), name)
		}
		return err
	})...))
	s.touched(50)
}

func testRaceForName(s suite) {
	for round, racer := range []func(i int) *backend.Account{
		func(int) *backend.Account { return user("wanted") },
		func(i int) *backend.Account { return user("user"+strconv.Itoa(i), mailbox("wanted@example.org")) },
	} {
		winners := 0
		for _, err := range together(20, func(i int) error {
			return s.update(func(ctx context.Context, tx backend.Tx) error { return touch(ctx, tx, racer(i)) })
		}) {
			if err == nil {
				winners++
			} else {
				s.fails(err, backend.ErrDuplicate)
			}
		}
		s.equal("winners", winners, 1)
		s.touched(round + 1)
	}
}

func testRacingChanges(s suite) {
	const racers = 20
	a := user("ida")
	s.create(a)
	s.ok(errors.Join(together(racers, func(i int) error {
		for {
			err := s.update(func(ctx context.Context, tx backend.Tx) error {
				before, err := tx.Accounts().ByID(ctx, a.ID)
				if err != nil {
					return err
				}
				return tx.Accounts().Save(ctx, before, edited(before, func(a *backend.Account) {
					a.Resources = append(a.Resources, resource("web", "site"+strconv.Itoa(i)))
				}))
			})
			if errors.Is(err, backend.ErrStale) {
				continue
			}
			if err != nil {
				return err
			}
			seen, err := s.accounts().ByID(s.Context(), a.ID)
			if err == nil {
				s.equal("resources of the version read", len(seen.Resources), seen.Version-1)
			}
			return err
		}
	})...))
	got, err := s.accounts().ByID(s.Context(), a.ID)
	s.ok(err)
	s.equal("resources", len(got.Resources), racers)
}
