package conformance

import (
	"context"
	"fmt"
	"slices"

	"accountserver/backend"
)

func testTable(s suite) {
	type filter = backend.EventFilter
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		events := tx.Events()
		s.fails(events.Insert(ctx, &backend.Event{Revision: 3, Tenant: "south"}), nil)
		s.fails(events.Insert(ctx, &backend.Event{Revision: 3}), backend.ErrDuplicate)
		s.fails(events.Update(ctx, &backend.Event{Revision: 1}), backend.ErrNotFound)
		s.fails(events.Put(ctx, &backend.Event{Revision: 1}), nil)
		s.fails(events.Put(ctx, &backend.Event{Revision: 1, Tenant: "north"}), nil)
		s.fails(events.Put(ctx, &backend.Event{Revision: 2}), nil)
		if _, err := events.Delete(ctx, filter{}); err == nil {
			s.Error("Delete took a filter with no condition")
		}
		return events.Update(ctx, &backend.Event{Revision: 2})
	}))
	events := s.store.Read().Events()
	lists := func(f filter, span backend.Span, want ...int64) {
		s.Helper()
		rows, err := events.List(s.Context(), f, span)
		s.ok(err)
		var got []int64
		for _, row := range rows {
			got = append(got, row.Revision)
		}
		s.equal("revisions", got, want)
	}
	lists(filter{}, backend.Span{}, 1, 2, 3)
	lists(filter{}, backend.Span{Limit: 2, Reverse: true}, 3, 2)
	lists(filter{After: new(int64(1)), Through: new(int64(2))}, backend.Span{}, 2)
	lists(filter{Tenants: []string{"north", "south", "west"}}, backend.Span{}, 1, 3)
	lists(filter{Tenants: []string{}}, backend.Span{})

	if _, err := events.Get(s.Context(), filter{}); err == nil {
		s.Error("Get took a filter with no condition")
	}
	_, err := events.Get(s.Context(), filter{After: new(int64(3))})
	s.fails(err, backend.ErrNotFound)
	for after, want := range map[int64]bool{2: true, 3: false} {
		found, err := events.Any(s.Context(), filter{After: &after})
		s.ok(err)
		s.equal("any", found, want)
	}
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		for revision := range int64(3) {
			s.fails(tx.Events().Insert(ctx, &backend.Event{Revision: 10 + revision}), nil)
		}
		for _, want := range []int64{2, 1, 0} {
			gone, err := tx.Events().DeleteSome(ctx, filter{After: new(int64(3))}, 2)
			s.fails(err, nil)
			s.equal("some rows deleted", gone, want)
		}
		gone, err := tx.Events().Delete(ctx, filter{Through: new(int64(2))})
		s.equal("rows deleted", gone, 2)
		return err
	}))
	lists(filter{}, backend.Span{}, 3)
}

// keeps checks that a row reads back, and that every column of filter exists.
func keeps[Row, Filter any](s suite, table func(backend.Tables) backend.Table[Row, Filter], row Row, filter Filter) {
	s.Helper()
	s.complete(row)
	s.complete(filter)
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error { return table(tx).Put(ctx, &row) }))
	got, err := table(s.store.Read()).Get(s.Context(), filter)
	s.ok(err)
	s.equal("row", got, row)
}

func list(values ...string) backend.JSON[[]string] { return backend.JSON[[]string]{V: values} }

func testEveryTable(s suite) {
	now := backend.Time(1700000000000)
	keeps(s, backend.Tables.Events,
		backend.Event{Revision: 1, Type: "t", Time: now, Username: "u", Tenant: "n", Object: "o", ResourceIDs: list("r"), Shards: list("s"), UserID: "i", Details: "d"},
		backend.EventFilter{After: new(int64(0)), Through: new(int64(1)), DatedBy: &now, Tenants: []string{"n"}})
	keeps(s, backend.Tables.Replies,
		backend.Reply{ID: "i", Request: "q", Body: "b", Revision: "e.1", UserID: "u", ExpiresAt: now},
		backend.ReplyFilter{ID: new("i"), UserID: new("u"), ExpiredBy: &now})
	keeps(s, backend.Tables.Holds,
		backend.Hold{Name: "n", Owner: "o", ExpiresAt: now},
		backend.HoldFilter{Name: new("n"), Names: []string{"n"}, Owner: new("o"), ExpiredBy: &now})
	keeps(s, backend.Tables.Settings,
		backend.Setting{Name: "n", Value: "🌼", Secret: "s"},
		backend.SettingFilter{Name: new("n")})
	keeps(s, backend.Tables.FormerNames,
		backend.FormerName{Name: "n", UserID: "i", Username: "u", TakenAt: now, RenamedAt: now},
		backend.FormerNameFilter{Name: new("n"), UserID: new("i"), Usernames: []string{"u"}})
	testAccessTables(s, now)
}

func testAudit(s suite) {
	entry := backend.AuditEntry{
		Time: 5, Actor: "a", Credential: "k", Call: "user/update", Outcome: "ok", UserID: "i", Username: "ida", Tenant: "n",
		Object: "o", Comment: "🌼", Fields: list("lang"), Values: backend.JSON[[][2]string]{V: [][2]string{{"fi", "sv"}}},
		Revision: 1, RequestID: "r",
	}
	forgotten, kept := entry, entry
	kept.Username = "bo"
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error {
		s.fails(tx.Audit().Insert(ctx, &forgotten), nil)
		s.fails(tx.Audit().Insert(ctx, &kept), nil)
		_, err := tx.Audit().Forget(ctx, "ida", kept.ID+1, 10)
		return err
	}))
	forgotten.Values.V = nil
	got, err := s.store.Read().Audit().List(s.Context(), backend.AuditFilter{
		BeforeID: new(kept.ID + 1), UserID: new("i"), Actor: new("a"), Call: &entry.Call,
		Tenants: []string{"n"}, Since: &entry.Time, Until: new(entry.Time + 1),
	}, backend.Span{})
	s.ok(err)
	s.equal("entries", got, []backend.AuditEntry{forgotten, kept})
}

func testHostedDomains(s suite) {
	want := func(domains ...string) {
		found, err := s.store.Read().HostedAddresses().Domains(s.Context())
		s.ok(err)
		slices.Sort(found)
		s.equal("domains", found, domains)
	}
	want()
	var rows []backend.HostedAddress
	for i, domain := range []string{"b.example", "a.example", "b.example", "c.example", "a.example"} {
		rows = append(rows, backend.HostedAddress{Address: fmt.Sprint(i, "@", domain), Domain: domain})
	}
	s.ok(s.update(func(ctx context.Context, tx backend.Tx) error { return tx.HostedAddresses().InsertAll(ctx, rows) }))
	want("a.example", "b.example", "c.example")
}
