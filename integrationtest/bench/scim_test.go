package bench_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/backend"
)

func scimRequest(bearer, method, path, body string) []byte {
	return fmt.Appendf(nil, "%s /scim/v2/%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n"+
		"Content-Type: application/scim+json\r\nContent-Length: %d\r\n\r\n%s", method, path, bearer, len(body), body)
}

// BenchmarkSCIMMember holds a change of one member in a group of 50,000 to that in a group of 50.
// One user joins and leaves in turn, so that the groups keep their sizes.
func BenchmarkSCIMMember(b *testing.B) {
	const large, small = 50_000, 50
	sizes, outsider := map[string]int{"large": large, "small": small}, ""
	s := startWith(b, "", large+1, func(ctx context.Context, tx backend.Tx, i int) error {
		user := account(i)
		outsider = user.ID
		err := tx.Accounts().Save(ctx, nil, user)
		for name, size := range sizes {
			if i == 0 {
				err = errors.Join(err, tx.Groups().Insert(ctx, &backend.Group{ID: name, Name: name}))
			}
			if i < size {
				err = errors.Join(err, tx.Members().Insert(ctx, &backend.Member{GroupID: name, UserID: user.ID, Username: user.Name}))
			}
		}
		return err
	})
	changes := func(group string) func() rate {
		key, sent := s.AdminKey(), 0
		l := newLoad(b, s.Addr, s.Admin().TLS, 1, func() []byte {
			sent++
			return scimRequest(key, "PATCH", "Groups/"+group, fmt.Sprintf(
				`{"Operations":[{"op":%q,"path":"members","value":[{"value":%q}]}]}`, []string{"Remove", "Add"}[sent%2], outsider))
		})
		l.status, l.leastBytes = http.StatusNoContent, 0
		return l.round
	}
	compare(b, 90, changes("large"), changes("small"))
}

// BenchmarkSCIMFirstSync holds a push of 10,000 users to as many calls of user/create. The
// line "with_lookup" also asks for each name first, as Entra and Okta do.
func BenchmarkSCIMFirstSync(b *testing.B) {
	const users = 10_000
	// each sends the requests for so many users, each request from a load of its own.
	each := func(b *testing.B, loads ...*load) rate {
		var group sync.WaitGroup
		started := time.Now()
		for client := range writers {
			group.Go(func() {
				for range users / writers {
					for _, l := range loads {
						if err := l.exchange(l.clients[client]); err != nil {
							b.Error(err)
							return
						}
					}
				}
			})
		}
		group.Wait()
		return rate{perSecond: float64(users/writers*writers) / time.Since(started).Seconds()}
	}
	for _, line := range []string{"creates", "with_lookup"} {
		b.Run(line, func(b *testing.B) {
			s := startSeeded(b, 0, "")
			key := s.AdminKey()
			var made, asked atomic.Int64
			newAddress := func() string { return userName(int(made.Add(1))) + "@campus.example" }
			pushes := []*load{newLoad(b, s.Addr, s.Admin().TLS, writers, func() []byte {
				return scimRequest(key, "POST", "Users", fmt.Sprintf(`{"schemas":["urn:ietf:params:scim:schemas:core:2.0:User"],
					"externalId":%q,"userName":%q,"active":true,"displayName":"Mira Voss","emails":[{"primary":true,"type":"work","value":%[2]q}],
					"name":{"formatted":"Mira Voss","familyName":"Voss","givenName":"Mira"},
					"urn:ietf:params:scim:schemas:extension:enterprise:2.0:User":{"department":"Law"}}`, backend.NewID(), newAddress()))
			})}
			pushes[0].status = http.StatusCreated
			if line == "with_lookup" {
				pushes = append([]*load{newLoad(b, s.Addr, s.Admin().TLS, writers, func() []byte {
					return scimRequest(key, "GET", fmt.Sprintf("Users?filter=userName+eq+%%22new%d@campus.example%%22", asked.Add(1)), "")
				})}, pushes...)
			}
			creates := newLoad(b, s.Addr, s.Admin().TLS, writers, func() []byte {
				return request(key, "user/create", fmt.Sprintf(
					`{"user":{"name":%q,"email":%[1]q,"display_name":"Mira Voss","first_name":"Mira","last_name":"Voss"}}`, newAddress()))
			})
			compare(b, 50, func() rate { return each(b, pushes...) }, func() rate { return each(b, creates) })
		})
	}
}
