package auth

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"accountserver"
	"accountserver/backend"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func TestDelaysGrowAfterFiveFailures(t *testing.T) {
	var throttle Throttle
	g, now := Guesser{Account: "mira"}, noon
	for range 4 {
		_ = throttle.Judge(g, false, now)
	}
	for _, seconds := range []time.Duration{2, 4, 8, 16, 32, 64, 128, 256, 300, 300} {
		if err := throttle.Judge(g, false, now); !errors.Is(err, accountserver.CodeLoginFailed) {
			t.Fatalf("a guess outside a delay got %v", err)
		}
		// This one was being hashed while the other failed.
		refusal, ok := errors.AsType[*accountserver.Error](throttle.Judge(g, true, now))
		if !ok || refusal.RetryAfter != seconds*time.Second {
			t.Fatalf("got %v, want a delay of %d seconds", refusal, seconds)
		}
		now = now.Add(refusal.RetryAfter)
	}
}

func TestAnAddressIsThrottledAcrossAccounts(t *testing.T) {
	var throttle Throttle
	for i := range 5 {
		_ = throttle.Judge(Guesser{fmt.Sprint(i), "here"}, false, noon)
		throttle.Clear(Guesser{"the guesser's own", "here"})
	}
	if throttle.Admit(Guesser{"mira", "here"}, noon) == nil || throttle.Admit(Guesser{"mira", "there"}, noon) != nil {
		t.Error("want that address throttled, and no other")
	}
}

func TestEarlierSignInsBuyFewGuesses(t *testing.T) {
	var throttle Throttle
	at := func(i int) Guesser { return Guesser{"mira", fmt.Sprint(i)} }
	for i := range 100 {
		throttle.Clear(at(i))
		throttle.Clear(Guesser{"mira", "home"})
	}
	guesses := 0
	for i := range 100 {
		for errors.Is(throttle.Judge(at(i), false, noon), accountserver.CodeLoginFailed) {
			guesses++
		}
	}
	// The account's own count, and those of the familiar addresses other than home.
	if want := freeFailures * mostFamiliar; guesses != want {
		t.Errorf("got %d guesses, want %d", guesses, want)
	}
	if err := throttle.Admit(Guesser{"mira", "home"}, noon); err != nil {
		t.Errorf("the owner at home got %v", err)
	}
}

func TestADelayCallsOffTheChecksUnderWay(t *testing.T) {
	var throttle Throttle
	mira, tomas := Guesser{Account: "mira"}, Guesser{Account: "tomas"}
	queued, doneQueued, _ := throttle.watch(t.Context(), mira, noon)
	unrelated, doneUnrelated, _ := throttle.watch(t.Context(), tomas, noon)
	for i := range freeFailures {
		if queued.Err() != nil {
			t.Fatalf("called off after %d failures", i)
		}
		_ = throttle.Judge(mira, false, noon)
	}
	if !errors.Is(context.Cause(queued), accountserver.CodeThrottled) || unrelated.Err() != nil {
		t.Errorf("got %v and %v, want only the first throttled", context.Cause(queued), context.Cause(unrelated))
	}
	if _, _, err := throttle.watch(t.Context(), mira, noon); !errors.Is(err, accountserver.CodeThrottled) {
		t.Errorf("the sixth attempt got %v", err)
	}
	doneQueued()
	doneUnrelated()
	if len(throttle.checks) != 0 {
		t.Errorf("%d checks are kept", len(throttle.checks))
	}
}

func TestThrottleMemoryIsBounded(t *testing.T) {
	var r recent[failures]
	for key := range uint64(3 * generationSize) {
		r.put(key, failures{})
	}
	if kept := len(r.young) + len(r.old); kept > 2*generationSize {
		t.Errorf("%d entries are kept", kept)
	}
}

func TestUpgradeKeepsAPasswordChangedMeanwhile(t *testing.T) {
	account := &backend.Account{PasswordHash: "changed"}
	if (&upgrade{Old: "weak", New: "strong"}).apply(account); account.PasswordHash != "changed" {
		t.Errorf("the hash is %q", account.PasswordHash)
	}
}
