package conformance

import (
	"fmt"

	"accountserver"
	"accountserver/backend"
)

func (s suite) finds(query backend.AccountQuery, want ...string) {
	s.Helper()
	found, err := s.accounts().Search(s.Context(), query)
	s.ok(err)
	var got []string
	for _, a := range found {
		got = append(got, a.Name)
	}
	s.equal(fmt.Sprintf("%+v", query), got, want)
}

// findsResources takes each resource as TYPE:NAME.
func (s suite) findsResources(query backend.ResourceQuery, want ...string) {
	s.Helper()
	found, err := s.accounts().SearchResources(s.Context(), query)
	s.ok(err)
	var got []string
	for _, r := range found {
		got = append(got, string(r.Type)+":"+r.Name)
	}
	s.equal(fmt.Sprintf("%+v", query), got, want)
}

func testSearch(s suite) {
	type query = backend.AccountQuery
	type attributes = map[string]string
	s.create(
		with(user("bo"), func(a *backend.Account) {
			a.Tenant, a.Email, a.ExpiresAt, a.Attributes = "north", "x@example.org", 100, attributes{"team": "red", "room": "1"}
		}),
		with(user("axb"), func(a *backend.Account) {
			a.Tenant, a.Email, a.ExpiresAt, a.Attributes = "south", "x@example.org", 200, attributes{"team": "red"}
		}),
		with(user("a_b"), func(a *backend.Account) { a.Status = accountserver.UserInactive }),
		user("a%b"), user("a!b"), user("aéb"),
	)
	s.finds(query{}, "a!b", "a%b", "a_b", "axb", "aéb", "bo")
	s.finds(query{Pattern: "a*"}, "a!b", "a%b", "a_b", "axb", "aéb")
	s.finds(query{Pattern: "a"})
	s.finds(query{Pattern: "*o"}, "bo")
	s.finds(query{Pattern: "b*o*"}, "bo")
	for _, text := range []string{"%", "_", "!", "é"} {
		for _, pattern := range []string{"a" + text + "b", "a" + text + "*", "*" + text + "*", "a*" + text + "b"} {
			s.finds(query{Pattern: pattern}, "a"+text+"b")
		}
	}
	s.finds(query{Pattern: `*\*`})

	s.finds(query{Email: "x@example.org"}, "axb", "bo")
	s.finds(query{EmailPattern: "x*@example.org"}, "axb", "bo")
	s.finds(query{EmailPattern: "*@example.org"}, "axb", "bo")
	s.finds(query{EmailPattern: "x+*@example.org"})
	s.finds(query{Email: "x@example.org", Limit: 1}, "axb")
	s.finds(query{Email: "x@example.org", After: "axb"}, "bo")
	s.finds(query{Email: "x@example.org", Tenants: []string{"north"}}, "bo")
	s.finds(query{Tenants: []string{}})
	s.finds(query{Tenants: []string{""}}, "a!b", "a%b", "a_b", "aéb")
	s.finds(query{Tenants: []string{"north", "south", "west"}}, "axb", "bo")
	s.finds(query{Status: accountserver.UserInactive}, "a_b")
	s.finds(query{Attributes: attributes{"team": "red"}}, "axb", "bo")
	s.finds(query{Attributes: attributes{"team": "red"}, After: "axb"}, "bo")
	s.finds(query{Attributes: attributes{"team": "red"}, Pattern: "a*"}, "axb")
	s.finds(query{Attributes: attributes{"team": "red", "room": "1"}}, "bo")
	s.finds(query{Attributes: attributes{"room": "red"}})
	s.finds(query{ExpiresBy: 99})
	s.finds(query{ExpiresBy: 100}, "bo")
	s.finds(query{ExpiresBy: 200}, "axb", "bo")
}

func testPaging(s suite) {
	type query = backend.AccountQuery
	second := user("u2", resource("web", "a"), resource("web", "b"), resource("web", "c"))
	s.create(user("u5"), user("u3"), user("u1"), second, user("u4"))
	s.finds(query{Limit: 2}, "u1", "u2")
	s.finds(query{After: "u1", Limit: 2}, "u2", "u3")
	s.ok(s.save(second, nil))
	s.finds(query{After: "u2", Limit: 2}, "u3", "u4")
	s.finds(query{Pattern: "u*", After: "u4", Limit: 2}, "u5")
	s.finds(query{Pattern: "u4", After: "u3"}, "u4")
	s.finds(query{Pattern: "u4", After: "u4"})
	s.finds(query{Pattern: "u4", After: "u5"})
}

func testSearchResources(s suite) {
	type query = backend.ResourceQuery
	mira := fullAccount()
	s.create(mira, user("ida", resource("db", "mira"), resource("web", "ida")))
	s.findsResources(query{Pattern: "mira"}, "dav:mira", "db:mira", "web:mira")
	s.findsResources(query{Pattern: "*@*"}, "email:mira@example.org", "list:news@example.org")
	s.findsResources(query{Pattern: "mira_*"}, "db:mira_blog")
	s.findsResources(query{Limit: 2}, "web:ida", "dav:mira")
	s.findsResources(query{AfterName: "mira", AfterType: "dav", Limit: 3}, "db:mira", "web:mira", "dns:mira.example.org")
	s.findsResources(query{Pattern: "mira", AfterName: "mira", AfterType: "db"}, "web:mira")
	s.findsResources(query{Address: "voss@example.org"}, "email:mira@example.org")
	s.findsResources(query{Address: "news@example.org"}, "list:news@example.org")
	s.findsResources(query{Address: "voss.example"})
	s.findsResources(query{Type: "web"}, "web:ida", "web:mira")
	s.findsResources(query{Status: accountserver.ResourceInactive}, "db:mira_blog")
	s.findsResources(query{Owner: "ida"}, "web:ida", "db:mira")
	s.findsResources(query{Tenants: []string{""}}, "web:ida", "db:mira")
	s.findsResources(query{Tenants: []string{"north"}, Type: "web"}, "web:mira")
	s.findsResources(query{Tenants: []string{}})

	found, err := s.accounts().SearchResources(s.Context(), query{Shard: "two"})
	s.ok(err)
	s.equal("by shard", found, []backend.OwnedResource{{Resource: mira.Resources[1], Owner: "mira"}})
}

func testCountByScheme(s suite) {
	s.create(fullAccount(), user("ida"), user("bo"))
	counts := func(tenants []string, want map[string]int64) {
		s.Helper()
		got, err := s.accounts().CountByScheme(s.Context(), tenants)
		s.ok(err)
		s.equal("counts", got, want)
	}
	counts(nil, map[string]int64{"argon2id": 1, "": 2})
	counts([]string{"north"}, map[string]int64{"argon2id": 1})
	counts([]string{""}, map[string]int64{"": 2})
	counts([]string{}, nil)
}
