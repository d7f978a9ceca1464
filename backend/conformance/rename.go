package conformance

import (
	"context"

	"accountserver/backend"
)

func testRename(s suite) {
	first, other := fullAccount(), user("other")
	s.create(first, other)
	s.fails(s.save(first, edited(first, func(a *backend.Account) { a.Name = other.Name })), backend.ErrDuplicate)
	second := s.change(first, func(a *backend.Account) { a.Name = "second" })
	s.free(backend.Name{Space: backend.SpaceUser, Value: first.Name})
	found, err := s.accounts().Search(s.Context(), backend.AccountQuery{Attributes: first.Attributes})
	s.ok(err)
	s.equal("found by its attributes", found, []*backend.Account{second})

	// One change renames the user, saves it again, and gives its old name to a new user.
	third := edited(second, func(a *backend.Account) { a.Name = "third" })
	last, heir := edited(third, func(a *backend.Account) { a.Lang = "sv" }), user("second")
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		for _, step := range [][2]*backend.Account{{second, third}, {third, last}, {nil, heir}} {
			if err := tx.Accounts().Save(ctx, step[0], step[1]); err != nil {
				return err
			}
		}
		return nil
	}))
	s.stored(last)
	s.stored(heir)
}

func testTransfer(s suite) {
	giver, receiver := user("zora", mailbox("box@example.org", "alias@example.org")), user("abel")
	s.create(giver, receiver)
	without := edited(giver, func(a *backend.Account) { a.Resources = nil })
	with := edited(receiver, func(a *backend.Account) { a.Resources = giver.Resources })
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		if err := tx.Accounts().Save(ctx, giver, without); err != nil {
			return err
		}
		return tx.Accounts().Save(ctx, receiver, with)
	}))
	s.stored(without)
	s.stored(with)
	s.change(with, func(a *backend.Account) { a.Resources[0].Name = "renamed@example.org" })
	s.free(backend.Name{Space: backend.SpaceMail, Value: "box@example.org"})
}
