package client_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
)

func describe(events []api.Event) (lines []string) {
	for _, e := range events {
		lines = append(lines, e.Type+" "+e.Username)
	}
	return lines
}

func TestEventsAreFiltered(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store, Config: `shards: {available: {email: ["1", "2"]}}`})
		admin := s.Admin()
		list := func(request api.EventsListRequest) api.EventsListReply {
			return h.Must(t, admin, api.EventsList, request)
		}
		start := list(api.EventsListRequest{}).LatestRevision
		for name, shard := range map[string]string{"mira": "1", "ida": "2"} {
			h.CreateUser(t, admin, api.NewUser{Name: name, Resources: []api.NewResource{{Type: "email", Name: name + "@example.org", Shard: shard}}})
		}
		h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "ida"})
		h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "mira"})

		onTwo := list(api.EventsListRequest{After: start, Shard: "2"})
		h.Equal(t, "by shard", describe(onTwo.Events), []string{"user.create ida", "user.disable ida"})
		h.Equal(t, "it passes what it left out", onTwo.NextAfter, onTwo.Events[1].Revision+1)
		byType := api.EventsListRequest{Types: []string{"user.dis*", "user"}, Page: api.Page{Limit: 1}}
		first := list(byType)
		byType.After = first.NextAfter
		second := list(byType)
		h.Equal(t, "by type", describe(append(first.Events, second.Events...)), []string{"user.disable ida", "user.disable mira"})
		h.Equal(t, "more remain", []bool{first.NextCursor != "", second.NextCursor != ""}, []bool{true, false})

		h.Refused(t, admin, api.EventsList, api.EventsListRequest{Types: []string{"*.create"}, WaitSeconds: 61}, accountserver.CodeInvalid, "types", "wait_seconds")
		h.CreateUser(t, admin, api.NewUser{Name: "tomas"})
		h.Refused(t, s.User("tomas"), api.EventsList, api.EventsListRequest{WaitSeconds: 60}, accountserver.CodeForbidden)
		h.Refused(t, admin, api.EventsList, api.EventsListRequest{Epoch: "another"}, accountserver.CodeConflict, "epoch")

		s.Advance(31 * 24 * time.Hour)
		s.Restart()
		h.Eventually(t, func() error {
			_, err := h.Try(admin, api.EventsList, api.EventsListRequest{After: first.NextAfter})
			if refusal, ok := errors.AsType[*accountserver.Error](err); !ok || refusal.Code != accountserver.CodeConflict || refusal.Fields["after"] == nil {
				return errors.Join(errors.New("a pruned position is not refused at after"), err)
			}
			return nil
		})
	})
}

func TestASparseFilterIsReadInSteps(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	_, err := s.OpenSQL().Exec(`
WITH RECURSIVE n(i) AS (SELECT 1000 UNION ALL SELECT i + 1 FROM n WHERE i < 11500)
INSERT INTO events (revision, type, created_at, username, tenant, object, resource_ids, shards)
SELECT i, 'noise', ?, '', '', '', '[]', '[]' FROM n`, time.Now().UnixMilli())
	h.Check(t, err)
	_, err = s.OpenSQL().Exec(`UPDATE counters SET revision = 11500`)
	h.Check(t, err)
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})
	var pages [][]string
	for page, err := range client.Pages(t.Context(), connect(t, s), api.EventsList, api.EventsListRequest{Types: []string{"user.create"}}) {
		h.Check(t, err)
		pages = append(pages, describe(page.Events))
	}
	h.Equal(t, "pages", pages, [][]string{nil, {"user.create mira"}})
}

// waiter starts a reader that waits, on a server with room for one such, and
// returns once it holds that place.
func waiter(t *testing.T, admin *h.Caller) <-chan api.EventsListReply {
	request := api.EventsListRequest{After: h.Must(t, admin, api.EventsList, api.EventsListRequest{}).LatestRevision, WaitSeconds: 60, Types: []string{"user.create"}}
	replies, refused := make(chan api.EventsListReply, 2), make(chan error, 2)
	for range 2 {
		go func() {
			if reply, err := h.Try(admin, api.EventsList, request); err != nil {
				refused <- err
			} else {
				replies <- reply
			}
		}()
	}
	h.Contains(t, h.IsError(t, <-refused, accountserver.CodeThrottled).Message, "waiting")
	return replies
}

func TestEventsAreAwaited(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store, Config: "http_server: {max_inflight_requests: 3, request_timeout: 5m}"})
		admin := s.Admin()
		h.CreateUser(t, admin, api.NewUser{Name: "ida"})
		waiting := waiter(t, admin)
		h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "ida"})
		h.CreateUser(t, admin, api.NewUser{Name: "mira"})
		h.Equal(t, "what woke it", describe((<-waiting).Events), []string{"user.create mira"})

		options := s.DaemonOptions()
		options.Addr = "127.0.0.1:0"
		other, err := daemon.Start(t.Context(), options)
		h.Check(t, err)
		defer other.Stop()
		elsewhere := s.Admin()
		elsewhere.URL = other.URL()
		waiting = waiter(t, admin)
		h.CreateUser(t, elsewhere, api.NewUser{Name: "tomas"})
		h.Equal(t, "another node's write", describe((<-waiting).Events), []string{"user.create tomas"})

		// A reader that outstayed shutdown_timeout would be cut off, and get no reply.
		waiting = waiter(t, admin)
		s.Stop()
		h.Eventually(t, func() error {
			if len(waiting) == 0 {
				return errors.New("the reader got no reply")
			}
			return nil
		})
	})
}

func TestAWaitEndsBeforeTheRequestTimesOut(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{Config: "http_server: {request_timeout: 6s}"})
	c, admin := connect(t, s), s.Admin()
	var batches []string
	for batch, err := range client.Follow(t.Context(), c, api.EventsListRequest{Types: []string{"user.create"}, WaitSeconds: 60}) {
		h.Check(t, err)
		if batches = append(batches, fmt.Sprint(describe(batch.Events))); len(batches) == 3 {
			break
		}
		h.CreateUser(t, admin, api.NewUser{Name: fmt.Sprint("user", len(batches))})
	}
	h.Equal(t, "batches", batches, []string{"[]", "[user.create user1]", "[user.create user2]"})
}
