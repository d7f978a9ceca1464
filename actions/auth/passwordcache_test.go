package auth

import (
	"testing"
	"time"

	"accountserver/backend"
)

func TestWhatEndsARememberedPassword(t *testing.T) {
	now, mira := time.Unix(1e9, 0), &backend.Account{ID: "mira", Version: 3}
	for name, recall := range map[string]func(*passwordCache) *rememberedPassword{
		"another password": func(c *passwordCache) *rememberedPassword { return c.recall(mira, "hash", "wrong", now) },
		"another hash":     func(c *passwordCache) *rememberedPassword { return c.recall(mira, "new", "right", now) },
		"no hash":          func(c *passwordCache) *rememberedPassword { return c.recall(nil, "", "right", now) },
		"its time": func(c *passwordCache) *rememberedPassword {
			return c.recall(mira, "hash", "right", now.Add(time.Minute))
		},
		"a clock put back": func(c *passwordCache) *rememberedPassword {
			return c.recall(mira, "hash", "right", now.Add(-time.Second))
		},
		"another user": func(c *passwordCache) *rememberedPassword {
			return c.recall(&backend.Account{ID: "eve", Version: 3}, "hash", "right", now)
		},
		"a change to the account": func(c *passwordCache) *rememberedPassword {
			return c.recall(&backend.Account{ID: "mira", Version: 4}, "hash", "right", now)
		},
		"a guess before it": func(c *passwordCache) *rememberedPassword {
			c.recall(mira, "hash", "wrong", now)
			return c.recall(mira, "hash", "right", now)
		},
		"pruning": func(c *passwordCache) *rememberedPassword {
			c.prune(now.Add(time.Minute))
			return c.recall(mira, "hash", "right", now)
		},
	} {
		c := newPasswordCache(time.Minute)
		c.remember(mira, "hash", "right", now)
		if c.recall(mira, "hash", "right", now.Add(59*time.Second)) == nil {
			t.Fatal("the right password is not remembered")
		}
		if recall(c) != nil {
			t.Errorf("it is still good after %s", name)
		}
	}
}

func TestNoPasswordIsRememberedByDefault(t *testing.T) {
	c, mira, now := newPasswordCache(0), &backend.Account{ID: "mira"}, time.Now()
	if c.remember(mira, "hash", "right", now); c.recall(mira, "hash", "right", now) != nil {
		t.Error("it is remembered")
	}
}
