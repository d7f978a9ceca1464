package serving_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

const (
	oneDay  = 24 * time.Hour
	oneYear = 365 * oneDay
)

func wantDoubt(t *testing.T, s *harness.Server, value string) {
	t.Helper()
	harness.Contains(t, string(s.Admin().Get("/metrics").Body), "\naccountserver_clock_in_doubt "+value+"\n")
}

// runTasks runs every periodic task to its end, as its timer would.
func runTasks(t *testing.T, s *harness.Server) {
	s.WithTasks(func(tasks actions.Tasks) {
		for _, task := range tasks.Periodic {
			if err := task.Run(t.Context()); !errors.Is(err, actions.ErrClockInDoubt) {
				harness.Check(t, err)
			}
		}
	})
}

func TestAClockThatJumpsAheadAndBackDestroysNothing(t *testing.T) {
	t.Parallel()
	var up atomic.Bool
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if !up.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(receiver.Close)
	s := harness.Start(t, harness.Options{Config: fmt.Sprintf(`
retention: {audit: 30d, events: 30d}
webhooks: [{name: hook, url: %q, secret: whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=}]`, receiver.URL)})
	admin, db := s.Admin(), s.OpenSQL()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira", ExpiresAt: s.Now().Add(200 * oneDay)})
	harness.CreateUser(t, admin, api.NewUser{Name: "gone"})
	harness.Check(t, admin.Post("user/delete", `{"username": "gone"}`).Err)
	kept := func() [3]int {
		return [3]int{harness.Count(t, db, "audit"), harness.Count(t, db, "events"), harness.Count(t, db, "holds")}
	}
	before := kept()
	wantDoubt(t, s, "0")

	s.Jump(oneYear)
	awaitLog(t, s, "the clock is in doubt")
	wantDoubt(t, s, "1")
	runTasks(t, s)
	harness.Equal(t, "audit entries, events and holds", kept(), before)
	harness.Refused(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "gone"}}, accountserver.CodeConflict)
	harness.Refused(t, admin, api.UserDisableUnused, api.UserDisableUnusedRequest{Days: 30}, accountserver.CodeConflict)
	harness.Refused(t, admin, api.ClockConfirm, api.ClockConfirmRequest{Now: time.Now()}, accountserver.CodeConflict)
	harness.CreateTenant(t, admin, "future")
	harness.AwaitCount(t, db, fmt.Sprint("jobs WHERE attempts > 0 AND run_at > ", time.Now().Add(oneDay).UnixMilli()), 1)

	s.Jump(-oneYear)
	awaitLog(t, s, "the clock is believed again")
	wantDoubt(t, s, "0")
	up.Store(true)
	// The timers go on, and one of them brings the deliveries back.
	harness.Eventually(t, func() error {
		if s.Advance(time.Minute); harness.Count(t, db, "jobs") > 0 {
			return errors.New("deliveries are waiting")
		}
		return nil
	})
	harness.Equal(t, "mira", harness.GetUser(t, admin, "mira").Status, accountserver.UserActive)

	// What was dated in the future keeps no later event from being pruned.
	harness.CreateTenant(t, admin, "present")
	s.Advance(31 * oneDay)
	harness.AwaitCount(t, db, "events", 0)
}

func TestAMonthSwitchedOffNeedsOneConfirmation(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	admin := s.Admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira", ExpiresAt: s.Now().Add(10 * oneDay)})
	s.Stop()
	s.Jump(30 * oneDay)
	for range 2 {
		s.Restart()
		harness.Contains(t, s.Log(), "accountctl clock confirm --now")
		wantDoubt(t, s, "1")
	}
	runTasks(t, s)
	harness.Equal(t, "mira", harness.GetUser(t, admin, "mira").Status, accountserver.UserActive)

	harness.Must(t, admin.With(api.Options{DryRun: true}), api.ClockConfirm, api.ClockConfirmRequest{Now: s.Now()})
	wantDoubt(t, s, "1")
	harness.Equal(t, "was_in_doubt", harness.Must(t, admin, api.ClockConfirm, api.ClockConfirmRequest{Now: s.Now()}).WasInDoubt, true)
	runTasks(t, s)
	harness.Equal(t, "mira", harness.GetUser(t, admin, "mira").Status, accountserver.UserInactive)
	s.Restart()
	wantDoubt(t, s, "0")
}
