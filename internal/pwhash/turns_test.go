package pwhash

import (
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// crowd runs hashes on the clock of a synctest bubble.
type crowd struct {
	*testing.T
	budget *budget
	sync.WaitGroup
}

// hash returns how long the caller waited, once it has also run.
func (c *crowd) hash(of class, memory int64, takes time.Duration) (time.Duration, error) {
	began := time.Now()
	release, err := c.budget.acquireAs(c.Context(), of, memory)
	waited := time.Since(began)
	if err == nil {
		time.Sleep(takes)
		release()
	}
	return waited, err
}

func inCrowd(t *testing.T, of class, memory int64, takes time.Duration, test func(c *crowd)) {
	synctest.Test(t, func(t *testing.T) {
		c := &crowd{T: t, budget: newBudget(128, 2, 19)}
		for range 150 {
			c.Go(func() { _, _ = c.hash(of, memory, takes) })
		}
		synctest.Wait()
		test(c)
		c.Wait()
		if b := c.budget; b.callers.Load() != 0 || b.usedBytes != 0 || b.reserveTaken || len(b.turns)+len(b.running) != 0 {
			t.Errorf("%d callers and %d bytes are left", b.callers.Load(), b.usedBytes)
		}
	})
}

func TestCostlyHashesKeepNobodyElseWaiting(t *testing.T) {
	for _, memory := range []int64{19, 1024} {
		inCrowd(t, class{costly: true}, memory, time.Minute, func(c *crowd) {
			for range 10 {
				if waited, err := c.hash(class{}, 19, time.Millisecond); waited != 0 || err != nil {
					c.Errorf("beside hashes of %d bytes, a usual one waited %s: %v", memory, waited, err)
				}
			}
		})
	}
}

func TestAFloodFillsOnlyItsOwnQueue(t *testing.T) {
	inCrowd(t, class{}, 19, time.Second, func(c *crowd) {
		if _, err := c.hash(class{}, 19, 0); !errors.Is(err, ErrBusy) {
			c.Errorf("one more of the flood got %v", err)
		}
		for _, share := range []Share{{Familiar: true}, {Tenant: "other"}} {
			for range 6 {
				c.Go(func() {
					// Twelve share the reserve and two turns in three.
					if waited, err := c.hash(class{Share: share}, 19, time.Second); waited > 7*time.Second || err != nil {
						c.Errorf("%+v waited %s: %v", share, waited, err)
					}
				})
			}
		}
	})
}

func TestCheapHashesDoNotStarveALargeOne(t *testing.T) {
	inCrowd(t, class{}, 19, time.Second, func(c *crowd) {
		if waited, err := c.hash(class{costly: true}, 1024, time.Second); waited > 3*time.Second || err != nil {
			c.Errorf("it waited %s: %v", waited, err)
		}
	})
}

func TestWhichHashesAreCostly(t *testing.T) {
	h, err := New(Config{})
	if err != nil {
		t.Fatal(err)
	}
	const saltAndKey = "$c2FsdHNhbHRzYWx0$a2V5a2V5a2V5a2V5a2V5a2V5"
	bcryptEnd := strings.Repeat(".", 53)
	for hash, want := range map[string]bool{
		"$argon2id$v=19$m=19456,t=2,p=1" + saltAndKey:   false,
		"$argon2id$v=19$m=65536,t=3,p=4" + saltAndKey:   false,
		"$argon2id$v=19$m=1048576,t=1,p=1" + saltAndKey: true,
		"$argon2id$v=19$m=1024,t=4000,p=1" + saltAndKey: true,
		"$2b$12$" + bcryptEnd:                           false,
		"$2b$16$" + bcryptEnd:                           true,
		"$pbkdf2-sha256$10000" + saltAndKey:             false,
		"$pbkdf2-sha256$5000000" + saltAndKey:           true,
	} {
		if d, err := parse(hash); err != nil || h.isCostly(d) != want {
			t.Errorf("%s: costly is not %v: %v", hash, want, err)
		}
	}
}
