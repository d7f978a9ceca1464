package accounts_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// lastBefore is the revision just before the first event about a user.
func lastBefore(t *testing.T, admin *h.Caller, name string) int64 {
	t.Helper()
	events := h.Must(t, admin, api.EventsList, api.EventsListRequest{}).Events
	return events[slices.IndexFunc(events, func(e api.Event) bool { return e.Username == name })].Revision - 1
}

func TestEventsArePagedAndPruned(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		create(t, admin, "mira")
		h.Must(t, admin, api.ResourceCreate, add("mira", resource("web", "blog")))
		h.Refused(t, admin, api.UserCreate, newUser("mira"), conflict)
		h.Must(t, admin, api.UserDelete, named("mira"))
		page := h.Must(t, admin, api.EventsList, api.EventsListRequest{After: lastBefore(t, admin, "mira"), Page: api.Page{Limit: 2}})
		next := h.Must(t, admin, api.EventsList, api.EventsListRequest{Epoch: page.Epoch, Page: api.Page{Cursor: page.NextCursor}})
		events := slices.Concat(page.Events, next.Events)
		describe := func(e api.Event) string { return e.Type + " " + e.Username }
		h.Equal(t, "events", each(events, describe), []string{"user.create mira", "resource.create mira", "user.delete mira"})
		h.Refused(t, admin, api.EventsList, api.EventsListRequest{Epoch: "another"}, conflict)

		s.Advance(31 * day)
		create(t, admin, "ida")
		s.Restart()
		admin = s.Admin()
		h.Eventually(t, func() error {
			if _, err := h.Try(admin, api.EventsList, api.EventsListRequest{After: events[0].Revision}); !errors.Is(err, conflict) {
				return errors.Join(errors.New("a reader that fell behind is not told"), err)
			}
			return nil
		})
		for _, after := range []int64{0, events[2].Revision} {
			h.Equal(t, "kept", each(h.Must(t, admin, api.EventsList, api.EventsListRequest{After: after}).Events, describe), []string{"user.create ida"})
		}
	})
}

func TestAuditKeepsChangesAndRefusals(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		h.CreateUser(t, admin, api.NewUser{Name: "mira", Lang: "en"})
		mira := s.User("mira").With(api.Options{Comment: "moved house"})
		h.Must(t, mira, api.UserUpdate, setLang("mira", "de"))
		refusal := h.Refused(t, mira, api.UserDelete, named("mira"), forbidden)
		var entries []api.AuditEntry
		h.Eventually(t, func() error {
			if entries = h.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Username: "Mira"}).Entries; len(entries) < 3 {
				return errors.New("the refusal is not recorded")
			}
			return nil
		})
		h.Equal(t, "entries", each(entries[:2], func(e api.AuditEntry) string {
			return strings.Join([]string{e.Actor, e.Call, e.Outcome, e.Comment}, "|")
		}),
			[]string{"user:mira|user/delete|forbidden|moved house", "user:mira|user/update|ok|moved house"})
		h.Equal(t, "request id", entries[0].RequestID, refusal.RequestID)
		h.Equal(t, "changes", entries[1].Changes, []api.FieldChange{{Field: "lang", Old: "en", New: "de"}})
		h.Equal(t, "the password is named without its value", slices.Contains(entries[2].Changes, api.FieldChange{Field: "password"}), true)
		page := h.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Actor: "user:mira", Page: api.Page{Limit: 1}})
		next := h.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Actor: "user:mira", Page: api.Page{Cursor: page.NextCursor}})
		h.Equal(t, "pages", append(page.Entries, next.Entries...), entries[:2])
	})
}
