package soak_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/frontends"
	"accountserver/integrationtest/harness"
)

const (
	writers        = 6
	livesPerWriter = 100
)

// state is what the steps change in a user. Each step changes several parts of
// it, so that one which is half done matches no step.
type state struct {
	Exists, HasPassword, Disabled bool
	DisplayName, Attribute        string
	Resources, Active             int
}

type step struct {
	call, event string
	do          func(c *harness.Caller, name string) error
	after       state
}

func stepOf[Request, Reply any](call api.Call[Request, Reply], event string, after state, request func(name string) Request) step {
	return step{call: call.Path, event: event, after: after, do: func(c *harness.Caller, name string) error {
		_, err := harness.Try(c, call, request(name))
		return err
	}}
}

func named(name string) api.UserRequest { return api.UserRequest{Username: name} }

func mailbox(local string) api.NewResource {
	return api.NewResource{Type: "email", Name: local + "@example.org"}
}

var steps = []step{
	stepOf(api.UserCreate, "user.create", state{true, true, false, "", "", 2, 2}, func(name string) api.UserCreateRequest {
		return api.UserCreateRequest{User: api.NewUser{Name: name, Resources: []api.NewResource{mailbox(name), mailbox(name + "-b")}}, Password: harness.Password}
	}),
	stepOf(api.UserUpdate, "user.update", state{true, true, false, "D", "A", 2, 2}, func(name string) api.UserUpdateRequest {
		return api.UserUpdateRequest{Username: name, DisplayName: new("D"), Attributes: map[string]*string{"a": new("A")}}
	}),
	stepOf(api.ResourceCreate, "resource.create", state{true, true, false, "D", "A", 4, 4}, func(name string) api.ResourceCreateRequest {
		return api.ResourceCreateRequest{Username: name, Resources: []api.NewResource{mailbox(name + "-c"), mailbox(name + "-d")}}
	}),
	stepOf(api.UserDisable, "user.disable", state{true, true, true, "D", "A", 4, 0}, named),
	stepOf(api.UserDelete, "user.delete", state{}, named),
}

// importedSteps begin with an import, which stores a user by a way of its own.
var importedSteps = append([]step{
	stepOf(api.UserImport, "user.create", steps[0].after, func(name string) api.UserImportRequest {
		mailboxes := []api.PortableResource{{Type: "email", Name: mailbox(name).Name}, {Type: "email", Name: mailbox(name + "-b").Name}}
		return api.UserImportRequest{Rows: []api.ImportRow{{User: api.PortableUser{Name: name, Resources: mailboxes}, Password: harness.Password}}}
	}),
}, steps[1:]...)

// life is one user's way through the steps. The one that the kill cut short is
// tried but not acknowledged, and may have happened or not.
type life struct {
	name                string
	steps               []step
	tried, acknowledged int
}

func TestKillLosesNoAcknowledgedWrite(t *testing.T) {
	harness.EachStore(t, func(t *testing.T, store harness.Store) {
		s := frontends.Start(t, harness.Options{Store: store, Binary: true, Config: "log: {level: warn}"})
		admin, random := s.Admin(), newRandom()
		visitors, kills := newTraffic(t, s, 0), rounds
		if store.Name == harness.SQLite.Name {
			kills = sqliteKills
		}
		var all []*life
		for round := range kills {
			visitors.start()
			after := harness.Must(t, admin, api.EventsList, api.EventsListRequest{}).LatestRevision
			lives := writeUntilKilled(t, visitors, round, 10+random.IntN(40), random.IntN(10), time.Duration(random.IntN(5000))*time.Microsecond)
			admin.Client.CloseIdleConnections()
			s.Process.Restart(t)
			visitors.settle()
			events := eventsAfter(t, admin, after)
			maps.DeleteFunc(events, func(name string, _ []api.Event) bool { return strings.HasPrefix(name, visitorPrefix) })
			for _, l := range lives {
				l.settle(t, admin, events[l.name])
				delete(events, l.name)
			}
			harness.Equal(t, "events of no write", events, nil)
			all = append(all, lives...)
		}
		for _, l := range all {
			harness.Equal(t, l.name+" after the last round", stateOf(t, admin, l.name), stateAfter(l.acknowledged))
		}
	})
}

// writeUntilKilled kills the daemon a moment after it has acknowledged so many writes.
// A visitor's access is ended when lead of them remain, so that the kill comes during that, or just after.
func writeUntilKilled(t *testing.T, visitors *traffic, round, writes, lead int, moment time.Duration) []*life {
	s := visitors.site
	admin := s.Admin()
	defer admin.Client.CloseIdleConnections()
	lives := make([][]*life, writers)
	acknowledged := make(chan struct{}, writers*livesPerWriter*len(steps))
	ended := make(chan error, writers)
	var group sync.WaitGroup
	for w := range writers {
		group.Go(func() {
			for n := range livesPerWriter {
				l := &life{name: fmt.Sprintf("r%dw%dn%d", round, w, n), steps: steps}
				if (w+n)%2 == 1 {
					l.steps = importedSteps
				}
				lives[w] = append(lives[w], l)
				for _, next := range l.steps[:len(steps)-(w+n)%3] {
					l.tried++
					if err := next.do(admin, l.name); err != nil {
						ended <- err
						return
					}
					l.acknowledged++
					acknowledged <- struct{}{}
				}
			}
		})
	}
	for done := range writes {
		if done == writes-1-lead {
			group.Go(visitors.tryToEnd)
		}
		select {
		case <-acknowledged:
		case err := <-ended:
			t.Fatalf("a write failed before the kill: %v", err)
		}
	}
	time.Sleep(moment)
	s.Process.Kill()
	group.Wait()
	close(ended)
	for err := range ended {
		if _, refused := errors.AsType[*accountserver.Error](err); refused {
			t.Fatalf("a write was refused: %v", err)
		}
	}
	return slices.Concat(lives...)
}

// settle wants the data, the events and the audit log to tell of the same steps.
func (l *life) settle(t *testing.T, admin *harness.Caller, events []api.Event) {
	done := len(events)
	what := fmt.Sprintf("%s, with %d writes tried, %d acknowledged and %d events", l.name, l.tried, l.acknowledged, done)
	if done < l.acknowledged || done > l.tried {
		t.Fatal(what)
	}
	harness.Equal(t, what, stateOf(t, admin, l.name), stateAfter(done))
	entries := harness.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Username: l.name}).Entries
	slices.Reverse(entries)
	harness.Equal(t, "audit entries of "+what, len(entries), done)
	for i, entry := range entries {
		harness.Equal(t, what, []string{entry.Call, entry.Outcome, events[i].Type}, []string{l.steps[i].call, "ok", l.steps[i].event})
		harness.Equal(t, "a revision of "+what, entry.Revision, events[i].Revision)
	}
	l.acknowledged = done
}

func stateAfter(done int) state {
	if done == 0 {
		return state{}
	}
	return steps[done-1].after
}

func stateOf(t *testing.T, admin *harness.Caller, name string) (s state) {
	// A search finds a mailbox that has lost its user, too.
	found := harness.Must(t, admin, api.ResourceSearch, api.ResourceSearchRequest{Addr: mailbox(name).Name}).Resources
	reply, err := harness.Try(admin, api.UserGet, named(name))
	if !errors.Is(err, accountserver.CodeNotFound) {
		harness.Check(t, err)
		user := reply.User
		s = state{true, user.HasPassword, user.Status == "inactive", user.DisplayName, user.Attributes["a"], len(user.Resources), 0}
		for _, resource := range user.Resources {
			if resource.Status == accountserver.ResourceActive {
				s.Active++
			}
		}
	}
	harness.Equal(t, "whether the mailbox of "+name+" is found", len(found) == 1, s.Exists)
	return s
}

func eventsAfter(t *testing.T, admin *harness.Caller, after int64) map[string][]api.Event {
	const limit = 1000
	byUser := map[string][]api.Event{}
	for range 1 + writers*livesPerWriter*len(steps)/limit {
		page := harness.Must(t, admin, api.EventsList, api.EventsListRequest{After: after, Page: api.Page{Limit: limit}})
		for _, event := range page.Events {
			byUser[event.Username] = append(byUser[event.Username], event)
		}
		after = page.NextAfter
	}
	return byUser
}
