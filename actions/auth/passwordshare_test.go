package auth

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"accountserver/backend"
	"accountserver/internal/pwhash"
)

func TestWhichChecksShareAVerification(t *testing.T) {
	mira := &claim{account: &backend.Account{ID: "mira"}}
	nobody := &claim{guesser: Guesser{Account: "typed nobody"}}
	const none = -1
	for name, c := range map[string]struct {
		claim   *claim
		secrets []string
		// cancelled is the check whose caller gives up.
		cancelled, verifications int
	}{
		"a right secret":            {mira, []string{"right", "right", "right"}, none, 1},
		"a wrong secret":            {mira, []string{"wrong", "wrong"}, none, 1},
		"an unknown name":           {nobody, []string{"wrong", "wrong"}, none, 1},
		"a guess in between":        {mira, []string{"right", "wrong", "right"}, none, 3},
		"the first one gives up":    {mira, []string{"right", "right", "right"}, 0, 2},
		"one that waits gives up":   {mira, []string{"right", "right", "right"}, 1, 1},
		"more than may wait for it": {mira, make([]string, maxSharers+2), none, 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			cache, finish, began := newPasswordCache(time.Minute), make(chan struct{}), make(chan struct{}, len(c.secrets))
			giveUp := func() {}
			for i, secret := range c.secrets {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				var wantErr error
				if i == c.cancelled {
					giveUp, wantErr = cancel, context.Canceled
				}
				go func() {
					result, err := cache.share(ctx, c.claim, "hash", secret, func() (pwhash.Result, error) {
						began <- struct{}{}
						select {
						case <-finish:
							return pwhash.Result{OK: secret == "right"}, nil
						case <-ctx.Done():
							return pwhash.Result{}, ctx.Err()
						}
					})
					if !errors.Is(err, wantErr) || result.OK != (secret == "right" && wantErr == nil) {
						t.Errorf("%s: check %d got %+v and %v", name, i, result, err)
					}
				}()
				synctest.Wait()
			}
			giveUp()
			synctest.Wait()
			close(finish)
			synctest.Wait()
			if len(began) != c.verifications || len(cache.underWay) != 0 {
				t.Errorf("%s: %d verifications, want %d, and %d are left", name, len(began), c.verifications, len(cache.underWay))
			}
		})
	}
}
