// Package actions is the one way through for every call: it identifies the
// caller, authorises it, and runs a write in one transaction with its audit
// entry and event. The business logic is in the subpackages, one a topic, and
// mentions none of that.
package actions

import (
	"context"
	"log/slog"
	"time"

	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/clock"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// Options is what a Pipeline is made from.
type Options struct {
	Store   backend.Store
	Keyring *secrets.Keyring
	Rules   *validators.Validator
	Now     func() time.Time
	// Steady measures intervals, and does not follow the wall clock when that is
	// set. It is Now if nil, which is right for time.Now.
	Steady func() time.Time
	Log    *slog.Logger
	// NameHold is how long a deleted user's names are kept from others.
	NameHold time.Duration
	// OwnerWritesPerMinute limits a user who writes without a permission; 0 is no limit.
	OwnerWritesPerMinute int
	// CacheBytes bounds the cache of accounts; 0 turns it off. CacheAge bounds
	// how long it, and the memory of verified credentials, keep anything.
	CacheBytes int
	CacheAge   time.Duration
	// ReadReplica says that the store has a replica for reads.
	ReadReplica bool
	// Trust changes whenever the settings do by which tickets and client certificates are believed.
	Trust string
	// Replaces is the pipeline that served an earlier configuration, if there was one.
	// The store, the clocks and what is known of other writes are then that one's.
	Replaces *Pipeline
}

// Pipeline serves the calls that topics register with it. It owns what all calls
// have in common: the caches of callers and accounts, authorisation, and the
// transaction with its audit entry, event and stored reply. It knows nothing of
// transports or of other nodes.
//
// Registration, by the Handle functions and the On methods, must end before the
// first request. After that it is safe for concurrent use.
type Pipeline struct {
	Keyring *secrets.Keyring
	Log     *slog.Logger

	*lasting
	nameHold time.Duration
	trust    string
	rules    *validators.Validator

	endpoints       map[string]*Endpoint
	accountHooks    []accountHook
	eventHooks      []EventHook
	commitHooks     []func(Commit)
	tasks           Tasks
	rankCheck       RankCheck
	credentialKinds []CredentialKind
	owners          ownerRate
	identities
	deferredWrites
	// snapshots is nil where accounts are not cached.
	snapshots cache.Cache[snapshotKey, *snapshot]
	refusals  *DeferredWrite[backend.AuditEntry]
	cacheAge  time.Duration
	closers   []func()
}

// New returns a pipeline with no calls.
func New(options Options) *Pipeline {
	if options.Now == nil {
		options.Now = time.Now
	}
	if options.Steady == nil {
		options.Steady = options.Now
	}
	p := &Pipeline{
		Keyring: options.Keyring, Log: options.Log, rules: options.Rules, nameHold: options.NameHold, cacheAge: options.CacheAge, trust: options.Trust,
		endpoints: map[string]*Endpoint{}, owners: ownerRate{perMinute: options.OwnerWritesPerMinute, steady: options.Steady},
	}
	if options.Replaces != nil {
		p.lasting = options.Replaces.lasting
	} else {
		p.lasting = &lasting{store: options.Store, now: options.Now, clock: clock.NewWatch(options.Now, options.Steady), readReplica: options.ReadReplica}
		p.Activate()
	}
	p.callers = NewCache[credentialKey, *Caller](p, callerCacheBytes)
	if options.CacheBytes > 0 {
		p.snapshots = NewCache[snapshotKey, *snapshot](p, options.CacheBytes)
	}
	p.refusals = NewDeferredWrite(p, "refusal", storeRefusal)
	p.Every(time.Hour, "prune", p.Prune)
	return p
}

// NewCache returns a cache that hears of the writes of every node, and is closed
// with the pipeline. Call it only while topics are being added.
func NewCache[K comparable, V any](p *Pipeline, maxBytes int) cache.Cache[K, V] {
	made := cache.New[K, V](&p.invalidations, maxBytes, p.cacheAge)
	p.closers = append(p.closers, made.Close)
	return made
}

// Close lets the deferred writes end, and releases the caches. The store is its
// owner's to close.
func (p *Pipeline) Close() {
	p.AwaitDeferredWrites(context.Background())
	for _, release := range p.closers {
		release()
	}
}

// Now is the time in UTC, to the millisecond that stores keep.
func (p *Pipeline) Now() time.Time { return p.now().UTC().Truncate(time.Millisecond) }

// Read returns the committed state, past any cache.
func (p *Pipeline) Read() backend.Tables { return p.store.Read() }

// Rules returns the validator.
func (p *Pipeline) Rules() *validators.Validator { return p.rules }
