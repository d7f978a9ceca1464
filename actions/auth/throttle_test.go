package auth

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"accountserver"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func newTestThrottle(t *testing.T) *Throttle {
	path := filepath.Join(t.TempDir(), "secret.key")
	if err := secrets.Create(path); err != nil {
		t.Fatal(err)
	}
	keyring, err := secrets.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return newThrottle(ThrottleOptions{}, keyring, slog.New(slog.DiscardHandler))
}

// guesserAt gives each place an address of its own.
func guesserAt(account, place string) Guesser {
	sum := sha256.Sum256([]byte(place))
	return Guesser{account, ClientAddress{ip: netip.AddrFrom4([4]byte(sum[:4]))}}
}

func TestALateReportUndoesNeitherAClearingNorANewerFailure(t *testing.T) {
	five := (&countChange{Digest: 1, Added: 5, At: 100}).apply(backend.ThrottleCount{})
	clearing, failure := &countChange{Digest: 1, ClearThrough: 100}, &countChange{Digest: 1, Added: 2, At: 200}
	own := failure.apply(clearing.apply(five))
	fromAnother := (&countChange{Digest: 1, Added: 1, At: 300}).apply(own)
	for name, c := range map[string]struct {
		got  backend.ThrottleCount
		want int64
	}{
		"the store has neither":           {merge(own, five, nil), 2},
		"the store has the clearing":      {merge(own, clearing.apply(five), nil), 2},
		"the store has both":              {merge(own, own, nil), 2},
		"and another node's failure":      {merge(own, fromAnother, nil), 3},
		"beside one that is still unsent": {merge(own, fromAnother, &countChange{Added: 1}), 4},
		"another node has cleared":        {merge(own, (&countChange{Digest: 1, ClearThrough: 250}).apply(own), nil), 0},
		"the failures arrive last":        {(&countChange{Added: 5, At: 100}).apply(clearing.apply(backend.ThrottleCount{})), 0},
	} {
		if c.got.Failures != c.want {
			t.Errorf("%s: got %d failures, want %d", name, c.got.Failures, c.want)
		}
	}
}

func TestFailuresDatedInAFalseFutureHoldNobodyUp(t *testing.T) {
	throttle, g := newTestThrottle(t), Guesser{Account: "mira"}
	for range freeFailures {
		_ = throttle.Judge(g, false, noon.AddDate(1, 0, 0))
	}
	for i := range freeFailures {
		if err := throttle.Judge(g, false, noon); !errors.Is(err, accountserver.CodeLoginFailed) {
			t.Fatalf("failure %d after the clock went back: got %v", i+1, err)
		}
	}
	if throttle.Admit(g, noon) == nil {
		t.Error("it no longer throttles")
	}
}

func TestDelaysGrowAfterFiveFailures(t *testing.T) {
	throttle := newTestThrottle(t)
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
	throttle := newTestThrottle(t)
	for i := range 5 {
		_ = throttle.Judge(guesserAt(fmt.Sprint(i), "here"), false, noon)
		throttle.Clear(guesserAt("the guesser's own", "here"), noon)
	}
	if throttle.Admit(guesserAt("mira", "here"), noon) == nil || throttle.Admit(guesserAt("mira", "there"), noon) != nil {
		t.Error("want that address throttled, and no other")
	}
}

func TestEarlierSignInsBuyFewGuesses(t *testing.T) {
	throttle := newTestThrottle(t)
	at := func(i int) Guesser { return guesserAt("mira", fmt.Sprint(i)) }
	for i := range 100 {
		throttle.Clear(at(i), noon)
		throttle.Clear(guesserAt("mira", "home"), noon)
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
	if err := throttle.Admit(guesserAt("mira", "home"), noon); err != nil {
		t.Errorf("the owner at home got %v", err)
	}
}

func TestADelayCallsOffTheChecksUnderWay(t *testing.T) {
	throttle := newTestThrottle(t)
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
	var r recent[int]
	for key := range int64(3 * generationSize) {
		r.put(key, 0)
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
