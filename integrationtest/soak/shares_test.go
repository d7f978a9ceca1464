package soak_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func checkFrom(c *harness.Caller, name, password, address string) error {
	_, err := harness.Try(c, api.AuthCheck, api.AuthCheckRequest{Username: name, Password: password, RemoteAddr: address})
	return err
}

func TestFamiliarAddressesSignInDuringAFloodOfGuesses(t *testing.T) {
	s := harness.Start(t, harness.Options{Binary: true, Config: "pwhash: {params: {time: 1, mem: 19}, memory_budget: 38}"})
	admin := s.Admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	harness.Check(t, checkFrom(admin, "mira", harness.Password, "192.0.2.1"))
	var guesses, refused atomic.Int64
	var over atomic.Bool
	var flood sync.WaitGroup
	defer flood.Wait()
	defer over.Store(true)
	for range 150 {
		flood.Go(func() {
			for !over.Load() {
				n := guesses.Add(1)
				if errors.Is(checkFrom(admin, fmt.Sprint("nobody", n), "a guess", fmt.Sprintf("2001:db8:%x:%x::", n>>16, n&0xffff)), accountserver.CodeThrottled) {
					refused.Add(1)
				}
			}
		})
	}
	harness.Eventually(t, func() error {
		if refused.Load() == 0 {
			return errors.New("the queue is not full")
		}
		return nil
	})
	tries, failed := max(20, rounds), 0
	for range tries {
		if err := checkFrom(admin, "mira", harness.Password, "192.0.2.1"); err != nil {
			failed++
		}
	}
	if t.Logf("%d of %d right passwords failed, beside %d guesses", failed, tries, guesses.Load()); 20*failed > tries {
		t.Error("that is more than 5%")
	}
}

func TestOneTenantsCostlyHashKeepsNobodyElseOut(t *testing.T) {
	s := harness.Start(t, harness.Options{Binary: true})
	admin := s.Admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	harness.CreateTenant(t, admin, "north")
	tenant := s.Principal("north", accountserver.PermissionAdmin)
	// Both need more than the whole budget. The second is the costliest that is accepted.
	cost := "m=163840,t=12"
	if rounds > shortRounds {
		cost = "m=1048576,t=4"
	}
	harness.Must(t, tenant, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: api.PortableUser{
		Name: "heavy", Tenant: "north", PasswordHash: "$argon2id$v=19$" + cost + ",p=1$c2FsdHNhbHRzYWx0$a2V5a2V5a2V5a2V5a2V5a2V5",
	}}}})
	guessed := make(chan error, 1)
	go func() { guessed <- checkFrom(tenant, "heavy", "a guess", "") }()
	checks := 0
	for ; len(guessed) == 0; checks++ {
		harness.Check(t, checkFrom(admin, "mira", harness.Password, ""))
	}
	// Each check costs a two-thousandth of the guess, or less.
	if t.Logf("%d checks passed during the guess, which got: %v", checks, <-guessed); checks < 10 {
		t.Error("they waited for it")
	}
}

func TestAnOwnersWritesAreLimited(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Config: "owner_writes_per_minute: 10"})
	admin := s.Admin()
	signIn := func(name string) *harness.Caller {
		return s.Bearer(harness.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: name}, Password: harness.Password}).Token)
	}
	write := func(c *harness.Caller, name string) error {
		_, err := harness.Try(c, api.UserUpdate, api.UserUpdateRequest{Username: name, DisplayName: new("changed")})
		return err
	}
	untilThrottled := func(call func() error) (passed int) {
		for ; !errors.Is(call(), accountserver.CodeThrottled); passed++ {
			if passed > 1000 {
				t.Fatal("there is no limit")
			}
		}
		return passed
	}
	for _, name := range []string{"mira", "nosy"} {
		harness.CreateUser(t, admin, api.NewUser{Name: name})
	}
	thief, nosy := signIn("mira"), signIn("nosy")
	harness.Equal(t, "the allowance was given", untilThrottled(func() error { return write(thief, "mira") }) >= 10, true)
	harness.GetUser(t, thief, "mira")
	harness.Check(t, write(signIn("mira"), "mira"))
	harness.Check(t, write(nosy, "nosy"))
	for range 20 {
		harness.Check(t, write(admin, "mira"))
	}
	// Each forbidden read adds an audit entry.
	untilThrottled(func() error { return nosy.Post("job/list", "{}").Err })
	s.Advance(time.Minute)
	harness.Check(t, write(thief, "mira"))
}
