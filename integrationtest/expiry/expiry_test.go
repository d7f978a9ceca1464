package expiry_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

const day = 24 * time.Hour

type site struct {
	*h.Server
	t *testing.T
}

func (s site) create(user api.NewUser) accountserver.User {
	return h.Must(s.t, s.Admin(), api.UserCreate, api.UserCreateRequest{User: user}).User
}

func (s site) events(eventType, username string) (count int) {
	for _, event := range h.Must(s.t, s.Admin(), api.EventsList, api.EventsListRequest{}).Events {
		if event.Type == eventType && event.Username == username {
			count++
		}
	}
	return count
}

// pass moves the clock, and waits until a whole run has seen it. Two markers are
// disabled by one run each, and the second run begins after the first has ended.
func (s site) pass(by time.Duration) {
	s.t.Helper()
	s.Advance(by)
	for range 2 {
		marker := api.UserRequest{Username: s.create(api.NewUser{Name: fmt.Sprint("marker", s.Now().UnixNano()), ExpiresAt: s.Now().Add(-day)}).Name}
		s.Advance(time.Minute)
		h.Eventually(s.t, func() error {
			if status := h.GetUser(s.t, s.Admin(), marker.Username).Status; status != accountserver.UserInactive {
				return fmt.Errorf("the marker is %s", status)
			}
			return nil
		})
		h.Must(s.t, s.Admin(), api.UserDelete, marker)
	}
}

func (s site) preview() (steps []string, deletions api.ExpiryDeletions) {
	reply := h.Must(s.t, s.Admin(), api.ExpiryPreview, api.ExpiryPreviewRequest{})
	for _, user := range reply.Users {
		steps = append(steps, user.Username+" "+string(user.NextStep))
	}
	return steps, *reply.Deletions
}

func (s site) expectSteps(want ...string) {
	s.t.Helper()
	steps, _ := s.preview()
	h.Equal(s.t, "next steps", steps, want)
}

func TestCourseOfExpiry(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := site{h.Start(t, h.Options{Store: store, Config: "expiry: {lifetime: 1y, max_delete_percent: 100}\nretention: {events: 0}"}), t}
		mira, login := api.UserRequest{Username: "mira"}, api.AuthCheckRequest{Username: "mira", Password: h.Password}
		id := h.CreateUser(t, s.Admin(), api.NewUser{Name: "mira", Resources: []api.NewResource{{Type: "web", Name: "blog"}}}).ID
		s.pass(334 * day)
		s.expectSteps()
		h.Equal(t, "early notices", s.events("user.expiring", "mira"), 0)
		ahead := h.Must(t, s.Admin(), api.ExpiryPreview, api.ExpiryPreviewRequest{WithinSeconds: new(int64(40 * 86400))}).Users[0]
		end := ahead.ExpiresAt
		h.Equal(t, "course", ahead, api.ExpiringUser{
			Username: "mira", ExpiresAt: end, NextStep: api.ExpiryNotify, NextStepAt: end.Add(-30 * day), DeleteAt: end.Add(30 * day),
		})

		s.pass(2 * day)
		s.Restart()
		s.pass(day)
		h.Equal(t, "notices after a restart", s.events("user.expiring", "mira"), 1)
		s.expectSteps("mira disable")
		h.Must(t, s.Admin(), api.UserRenew, mira)
		s.pass(340 * day)
		h.Equal(t, "notices after a renewal", s.events("user.expiring", "mira"), 2)
		h.Must(t, s.Admin(), api.AuthCheck, login)

		s.pass(26 * day)
		h.Refused(t, s.Admin(), api.AuthCheck, login, accountserver.CodeLoginFailed)
		user := h.GetUser(t, s.Admin(), "mira")
		h.Equal(t, "statuses", []string{string(user.Status), string(user.Resources[0].Status)}, []string{"inactive", "inactive"})
		h.Equal(t, "events at the end", s.events("user.expire", "mira"), 1)
		h.Must(t, s.Admin(), api.UserRenew, mira)
		h.Must(t, s.Admin(), api.AuthCheck, login)

		// However late the end is noticed, the whole grace follows.
		s.pass(1000 * day)
		s.pass(29 * day)
		s.expectSteps("mira delete")
		s.pass(2 * day)
		h.Refused(t, s.Admin(), api.UserGet, mira, accountserver.CodeNotFound)
		for line := range strings.Lines(s.Dump()) {
			// Events carry the id, so that their readers can clean up.
			if strings.Contains(line, id) && !strings.HasPrefix(line, "audit") && !strings.HasPrefix(line, "events") {
				t.Errorf("a row is left: %s", line)
			}
		}
	})
}

func TestTooManyAtOnce(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := site{h.Start(t, h.Options{Store: store}), t}
		past := s.Now().Add(-time.Hour)
		s.create(api.NewUser{Name: "stays"})
		s.create(api.NewUser{Name: "ana", ExpiresAt: past})
		s.create(api.NewUser{Name: "ben", ExpiresAt: past, Status: accountserver.UserInactive})
		s.create(api.NewUser{Name: "cem", ExpiresAt: past, Status: accountserver.UserUnverified})
		s.pass(0)
		s.pass(31 * day)
		steps, deletions := s.preview()
		h.Equal(t, "steps", steps, []string{"ana delete", "ben delete", "cem delete"})
		h.Equal(t, "deletions", deletions, api.ExpiryDeletions{Due: 3, Accounts: 4, Stopped: true})
		h.Equal(t, "warnings", strings.Count(s.Log(), "expiry deletes nobody"), 1)
		h.Contains(t, string(s.Admin().Get("/metrics").Body), "accountserver_expiry_held_deletions 3")

		h.Refused(t, s.User("stays"), api.ExpiryPreview, api.ExpiryPreviewRequest{}, accountserver.CodeForbidden)
		h.Refused(t, s.User("stays"), api.ExpiryConfirm, api.ExpiryConfirmRequest{Count: 3}, accountserver.CodeForbidden)
		h.Refused(t, s.Admin(), api.ExpiryPreview, api.ExpiryPreviewRequest{WithinSeconds: new(int64(-1))}, accountserver.CodeInvalid, "within_seconds")
		h.Must(t, s.Admin().With(api.Options{DryRun: true}), api.ExpiryConfirm, api.ExpiryConfirmRequest{Count: 3})

		renewed := h.Must(t, s.Admin(), api.UserRenew, api.UserRequest{Username: "cem"}).User
		h.Equal(t, "an unverified user after its renewal", renewed.Status, accountserver.UserInactive)
		h.Refused(t, s.Admin(), api.ExpiryConfirm, api.ExpiryConfirmRequest{Count: 3}, accountserver.CodeConflict)
		confirmed := h.Must(t, s.Admin(), api.ExpiryConfirm, api.ExpiryConfirmRequest{Count: 2})
		h.Equal(t, "confirmed", confirmed.Usernames, []string{"ana", "ben"})
		h.Eventually(t, func() error {
			var names []string
			for _, user := range h.Must(t, s.Admin(), api.UserSearch, api.UserSearchRequest{}).Users {
				names = append(names, user.Name)
			}
			if !slices.Equal(names, []string{"cem", "stays"}) {
				return fmt.Errorf("the users are %v", names)
			}
			return nil
		})
	})
}

func TestUnreadableAccountsExpireNobody(t *testing.T) {
	t.Parallel()
	s := site{h.Start(t, h.Options{Config: "expiry: {lifetime: 100d, max_delete_percent: 100}"}), t}
	s.create(api.NewUser{Name: "mira"})
	db := s.OpenSQL()
	_, err := db.ExecContext(t.Context(), "ALTER TABLE users RENAME TO away")
	h.Check(t, err)
	s.Advance(200 * day)
	h.Eventually(t, func() error {
		if !strings.Contains(s.Log(), `task="expire users"`) {
			return errors.New("no run has failed")
		}
		return nil
	})
	_, err = db.ExecContext(t.Context(), "ALTER TABLE away RENAME TO users")
	h.Check(t, err)
	h.Equal(t, "status", h.GetUser(t, s.Admin(), "mira").Status, accountserver.UserActive)
	s.pass(0)
	s.expectSteps("mira delete")
}
