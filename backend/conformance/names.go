package conformance

import (
	"accountserver/backend"
)

func testDuplicates(s suite) {
	holder, other := fullAccount(), user("other")
	s.create(holder, other)
	s.fails(s.save(nil, user(holder.Name)), backend.ErrDuplicate)

	owning := func(resources ...backend.Resource) func(*backend.Account) {
		return func(a *backend.Account) { a.Resources = resources }
	}
	clashes := map[string]func(*backend.Account){
		"uid":                 func(a *backend.Account) { a.UID = holder.UID },
		"contact":             func(a *backend.Account) { a.Email, a.Tenant = holder.Email, holder.Tenant },
		"alias and mailbox":   owning(mailbox("new@example.org", "mira@example.org")),
		"alias and alias":     owning(mailbox("new@example.org", "m@example.org")),
		"alias and list":      owning(mailbox("new@example.org", "news@example.org")),
		"mailbox and alias":   owning(mailbox("m@example.org")),
		"mailbox and list":    owning(mailbox("news@example.org")),
		"list and mailbox":    owning(resource("list", "mira@example.org")),
		"alias and its owner": owning(mailbox("new@example.org", "new@example.org")),
	}
	for _, r := range holder.Resources {
		clashes[string(r.Type)] = owning(resource(r.Type, r.Name))
	}
	for name, clash := range clashes {
		s.Log(name)
		fresh := with(user("new"), clash)
		s.fails(s.save(nil, fresh), backend.ErrDuplicate)
		s.fails(s.save(other, edited(other, clash)), backend.ErrDuplicate)
		s.absent(fresh)
	}
	s.stored(holder)
	s.stored(other)
	s.free(backend.ResourceName("email", "new@example.org"))

	// The same values are free in another tenant, or another space.
	s.change(other, func(a *backend.Account) {
		a.Email, a.Resources = holder.Email, []backend.Resource{resource("db", "mira"), mailbox(holder.Email)}
	})
	s.fails(s.save(nil, with(user("new"), func(a *backend.Account) { a.Email = holder.Email })), backend.ErrDuplicate)
}

func testByteEquality(s suite) {
	for _, local := range []string{"rene", "rené", "strase", "straße", "🌼", "🌻"} {
		address := local + "@example.org"
		a := user(address, mailbox(address))
		a.Email, a.Attributes = address, map[string]string{"nick": local}
		s.free(a.Names()...)
		s.create(a)
		s.stored(a)
		s.finds(backend.AccountQuery{Email: address}, address)
		s.finds(backend.AccountQuery{Attributes: a.Attributes}, address)
		s.finds(backend.AccountQuery{Pattern: "*" + local + "@*"}, address)
		s.findsResources(backend.ResourceQuery{Address: address}, "email:"+address)
	}
	for _, name := range []string{"RENE@example.org", "rene@example.org ", ""} {
		_, err := s.accounts().ByName(s.Context(), name)
		s.fails(err, backend.ErrNotFound)
	}
	s.finds(backend.AccountQuery{Pattern: "*RENE*"})
	s.finds(backend.AccountQuery{Attributes: map[string]string{"nick": "Rene"}})
}
