package frontends_test

import (
	"fmt"
	"testing"
	"time"

	"accountserver/api"
	"accountserver/integrationtest/frontends"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

func TestEveryEndingAtEveryFrontEnd(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := frontends.Start(t, h.Options{Store: store})
		bystander := s.Enrol(t, "bystander")
		for i, ending := range frontends.Endings {
			t.Run(ending.Name, func(t *testing.T) {
				p := s.Enrol(t, fmt.Sprint("person", i))
				h.Check(t, ending.Do(p))
				p.Want(t, ending)
				if ending.Name == frontends.Rename.Name {
					p.TakeNewName()
					p.Want(t, frontends.Ending{Name: "a rename, by the new name"})
				}
			})
		}
		// No write tells the caches of this one.
		t.Run("a date that passes", func(t *testing.T) {
			p := s.Enrol(t, "guest")
			h.Must(t, s.Admin(), api.UserUpdate, api.UserUpdateRequest{Username: p.Name, ExpiresAt: new(s.Now().Add(3 * time.Minute))})
			p.Want(t, frontends.Ending{Name: "setting a date"})
			s.Advance(3*time.Minute + time.Second)
			p.Want(t, frontends.Expiry)
		})
		bystander.Want(t, frontends.Ending{Name: "the endings of others"})
	})
}
