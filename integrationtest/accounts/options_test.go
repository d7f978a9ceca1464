package accounts_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestDryRunChangesNothing(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		mira := create(t, admin, "mira", mailbox("mira@example.org"))
		before := s.Dump()
		dry := admin.With(api.Options{DryRun: true}).WithHeader(api.HeaderIdempotencyKey, "one")
		uid := create(t, dry, "ida", resource("web", "blog")).UID
		h.Refused(t, dry, api.UserCreate, newUser("mira"), conflict)
		h.Equal(t, "answer", h.Must(t, dry, api.UserUpdate, setLang("mira", "de")).User.Lang, "de")
		h.Must(t, dry, api.ResourceDelete, byID(mira.Resources[0].ID))
		h.Must(t, dry, api.UserDelete, named("mira"))
		h.Refused(t, dry, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: h.Password}, invalid, "dry_run")
		h.Equal(t, "database", s.Dump(), before)
		h.Equal(t, "user", h.GetUser(t, admin, "mira"), mira)
		h.Equal(t, "UID", create(t, admin, "ida").UID, uid)
	})
}

func TestIfVersionLetsOneWriterWin(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		mira := create(t, admin, "mira", mailbox("mira@example.org"))
		guarded := admin.With(api.Options{IfVersion: &mira.Version})
		errs := atOnce(5, func(i int) error {
			_, err := h.Try(guarded, api.UserUpdate, api.UserUpdateRequest{Username: "mira", FirstName: new(fmt.Sprint(i))})
			return err
		})
		h.Equal(t, "winners", slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, conflict) }), []error{nil})
		h.Refused(t, guarded, api.ResourceDelete, byID(mira.Resources[0].ID), conflict)
		h.Refused(t, guarded, api.UserDelete, named("mira"), conflict)
		h.Refused(t, guarded, api.UserCreate, newUser("ida"), invalid, "if_version")
	})
}

func TestIdempotencyKeyRepeatsTheFirstReply(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		keyed := admin.WithHeader(api.HeaderIdempotencyKey, "one")
		request := api.UserCreateRequest{User: api.NewUser{Name: "mira"}, GeneratePassword: true}
		replies, revisions := make([]api.UserCreateReply, 6), make([]string, 6)
		h.Check(t, errors.Join(atOnce(len(replies), func(i int) error {
			reply, response := h.Exchange(keyed, api.UserCreate, request)
			replies[i], revisions[i] = reply, response.Header.Get(api.HeaderRevision)
			return response.Err
		})...))
		first := replies[0]
		h.Equal(t, "replies", replies, slices.Repeat(replies[:1], len(replies)))
		h.Equal(t, "revisions", revisions, slices.Repeat(revisions[:1], len(replies)))
		h.Equal(t, "has a revision", revisions[0] != "", true)
		h.GetUser(t, admin.WithHeader(api.HeaderMinRevision, revisions[0]), "mira")
		h.Equal(t, "events", len(h.Must(t, admin, api.EventsList, api.EventsListRequest{After: lastBefore(t, admin, "mira")}).Events), 1)
		h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: first.Password})
		h.Lacks(t, s.Dump()+s.Log(), first.Password)

		h.Refused(t, keyed, api.UserCreate, newUser("ida"), conflict)
		h.Refused(t, keyed, api.UserDisable, named("mira"), conflict)
		h.Refused(t, s.User("boss", h.AdminGroup).WithHeader(api.HeaderIdempotencyKey, "one"), api.UserCreate, request, conflict)
		s.Advance(23 * time.Hour)
		s.Restart()
		h.Equal(t, "after a restart", h.Must(t, s.Admin().WithHeader(api.HeaderIdempotencyKey, "one"), api.UserCreate, request), first)
		s.Advance(2 * time.Hour)
		create(t, s.Admin().WithHeader(api.HeaderIdempotencyKey, "one"), "ida")
	})
}
