package auth

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"hash/maphash"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"accountserver/backend"
	"accountserver/internal/pwhash"
	"accountserver/internal/secrets"
)

// passwordCache remembers, in memory alone, the secret that last matched each
// hash of an account. It keeps a digest under a key that is made at each start.
// The digest covers the account's version, so any change to the account ends it,
// on every node. A nil cache remembers nothing.
//
// A wrong secret ends the memory too. Otherwise many guesses at once could all be
// compared with it before the throttle had counted the first.
type passwordCache struct {
	lifetime time.Duration
	key      []byte
	seed     maphash.Seed

	mutex  sync.Mutex
	byHash recent[*rememberedPassword]
	// underWay has the latest verification of each slot, while it runs.
	underWay map[int64]*verification
}

type rememberedPassword struct {
	digest       []byte
	since, until time.Time
	// keyBox holds the user's encryption key, once it has been unwrapped. It opens
	// only with the password.
	keyBox atomic.Pointer[secrets.Lockbox]
}

func newPasswordCache(lifetime time.Duration) *passwordCache {
	if lifetime == 0 {
		return nil
	}
	return &passwordCache{lifetime: lifetime, key: []byte(rand.Text()), seed: maphash.MakeSeed(), underWay: map[int64]*verification{}}
}

func (c *passwordCache) slot(account *backend.Account, hash string) int64 {
	return int64(maphash.Comparable(c.seed, [2]string{account.ID, hash}))
}

// digest gives another value for each purpose.
func (c *passwordCache) digest(purpose string, account *backend.Account, hash, secret string) []byte {
	text := binary.BigEndian.AppendUint64(make([]byte, 0, 256), uint64(account.Version))
	for _, part := range [...]string{purpose, account.ID, hash, secret} {
		text = append(binary.BigEndian.AppendUint32(text, uint32(len(part))), part...)
	}
	mac := hmac.New(sha256.New, c.key)
	mac.Write(text)
	return mac.Sum(nil)
}

// recall returns nil unless the secret is the one that is remembered for the hash.
func (c *passwordCache) recall(account *backend.Account, hash, secret string, now time.Time) *rememberedPassword {
	if c == nil || hash == "" {
		return nil
	}
	slot, digest := c.slot(account, hash), c.digest("check", account, hash, secret)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	known, _ := c.byHash.get(slot)
	if known != nil && hmac.Equal(known.digest, digest) && !now.Before(known.since) && now.Before(known.until) {
		return known
	}
	delete(c.byHash.young, slot)
	delete(c.byHash.old, slot)
	return nil
}

func (c *passwordCache) remember(account *backend.Account, hash, secret string, now time.Time) {
	if c == nil {
		return
	}
	known := &rememberedPassword{digest: c.digest("check", account, hash, secret), since: now, until: now.Add(c.lifetime)}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.byHash.put(c.slot(account, hash), known)
}

// prune drops the digests whose time is over.
func (c *passwordCache) prune(now time.Time) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, generation := range []map[int64]*rememberedPassword{c.byHash.young, c.byHash.old} {
		maps.DeleteFunc(generation, func(_ int64, known *rememberedPassword) bool { return !now.Before(known.until) })
	}
}

// PrunePasswords wipes the remembered passwords whose time is over. Every node
// that remembers any must call it now and then.
func (s *Service) PrunePasswords() {
	if s.passwords != nil {
		s.passwords.prune(s.pipeline.Now())
	}
}

// ForgetPasswords wipes all the remembered passwords, for a service that is no longer used.
func (s *Service) ForgetPasswords() {
	if c := s.passwords; c != nil {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		c.byHash = recent[*rememberedPassword]{}
	}
}

// matchHash is Hasher.Verify behind the cache, for any hash that an account holds.
// The claim has no account, and hash is "", for a check that must fail.
func (s *Service) matchHash(ctx context.Context, cl *claim, hash, secret string) (pwhash.Result, error) {
	remembered := func() bool { return s.passwords.recall(cl.account, hash, secret, s.pipeline.Now()) != nil }
	if remembered() {
		return pwhash.Result{OK: true}, nil
	}
	return s.passwords.share(ctx, cl, hash, secret, func() (pwhash.Result, error) {
		// Another verification may have ended since the first look.
		if remembered() {
			return pwhash.Result{OK: true}, nil
		}
		result, err := s.options.Hasher.Verify(ctx, hash, secret)
		// A weak hash is left out, so that each sign-in tries its upgrade again.
		if err == nil && result.OK && !result.Upgrade {
			s.passwords.remember(cl.account, hash, secret, s.pipeline.Now())
		}
		return result, err
	})
}

// unwrapRemembered is unwrapKey, which costs as much as a hash, behind the cache.
func (s *Service) unwrapRemembered(ctx context.Context, account *backend.Account, password string) (string, error) {
	c := s.passwords
	known := c.recall(account, account.PasswordHash, password, s.pipeline.Now())
	if known == nil || !account.Credentials.HasEncryptionKeys() {
		return s.unwrapKey(ctx, account, password)
	}
	opener := string(c.digest("key", account, account.PasswordHash, password))
	if box := known.keyBox.Load(); box != nil {
		return box.Open(ctx, secrets.TokenKDF, opener)
	}
	key, err := s.unwrapKey(ctx, account, password)
	if err != nil {
		return "", err
	}
	box, err := newBox(ctx, secrets.TokenKDF, opener, key)
	if err == nil {
		known.keyBox.Store(&box)
	}
	return key, err
}
