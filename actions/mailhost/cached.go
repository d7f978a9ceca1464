package mailhost

import (
	"context"
	"hash/fnv"
	"slices"
	"strconv"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

const (
	// bucketCount is part of the stored index, and must not change.
	bucketCount = 4096
	// The domains and the buckets are as large as the data that they describe, and
	// no request can add to them. These bounds are only a last resort.
	domainCacheBytes, bucketCacheBytes = 256 << 20, 256 << 20
	senderCacheBytes                   = 4 << 20
)

// domainsTag is invalidated by every change to a mail domain.
const domainsTag cache.Tag = "mail_domains"

// addressTag is invalidated when an address comes or goes, when its forward
// changes, and when a mailbox begins or ceases to send as it.
func addressTag(address string) cache.Tag { return cache.Tag("mail:" + address) }

func bucketTag(bucket int64) cache.Tag {
	return cache.Tag("mail_bucket:" + strconv.FormatInt(bucket, 10))
}

func hashOf(address string) uint64 {
	hash := fnv.New64a()
	hash.Write([]byte(address))
	return hash.Sum64()
}

func bucketOf(hash uint64) int64 { return int64((hash ^ hash>>32) % bucketCount) }

// caches keeps what mail servers ask for. Most recipients that a mail server is
// offered do not exist, and are never offered again. So the hashes of all addresses
// are kept, in buckets that load apart: they say "no such address" with no query,
// and with no new entry in any cache.
type caches struct {
	domains cache.Cache[*validators.Validator, *domainSet]
	// These are nil where addresses are not cached.
	buckets cache.Cache[int64, []uint64]
	entries cache.Cache[string, *entry]
	senders cache.Cache[string, []string]
}

func newCaches(p *actions.Pipeline, options Options) (c caches) {
	invalidations, age := p.Invalidations(), options.CacheAge
	c.domains = cache.New[*validators.Validator, *domainSet](invalidations, domainCacheBytes, age)
	if options.CacheBytes > 0 {
		c.buckets = cache.New[int64, []uint64](invalidations, bucketCacheBytes, age)
		c.entries = cache.New[string, *entry](invalidations, options.CacheBytes, age)
		c.senders = cache.New[string, []string](invalidations, senderCacheBytes, age)
	}
	return c
}

// Close releases the caches.
func (c caches) Close() {
	c.domains.Close()
	if c.entries != nil {
		c.buckets.Close()
		c.entries.Close()
		c.senders.Close()
	}
}

// through is Get, for a cache that may be nil.
func through[K comparable, V any](ctx context.Context, kept cache.Cache[K, V], key K, load func(context.Context) (cache.Loaded[V], error)) (V, error) {
	if kept == nil {
		loaded, err := load(ctx)
		return loaded.Value, err
	}
	return kept.Get(ctx, key, load)
}

// cachedSource is the source of one look-up. On a follower that lags, it fails
// rather than answer from what a missing write may have changed.
type cachedSource struct {
	*Service
	call *actions.Call
	set  *domainSet
}

func (s *Service) cached(ctx context.Context, c *actions.Call) (*cachedSource, error) {
	set, err := s.domainSet(ctx)
	if err == nil {
		err = c.RequireCurrent(domainsTag)
	}
	return &cachedSource{s, c, set}, err
}

func (s *cachedSource) domain(_ context.Context, name string) (*domain, error) {
	return s.set.byName[name], nil
}

func (s *cachedSource) entry(ctx context.Context, address string) (*entry, error) {
	if s.call.MayBeStale() {
		if err := s.call.RequireCurrent(addressTag(address)); err != nil {
			return nil, err
		}
	}
	found, err := s.findEntry(ctx, address)
	if found != nil && s.call.MayBeStale() {
		err = s.call.RequireCurrent(actions.AccountTag(found.username))
	}
	return found, err
}

func (s *cachedSource) findEntry(ctx context.Context, address string) (*entry, error) {
	if s.entries != nil {
		if kept, ok := s.entries.Peek(address); ok {
			return kept, nil
		}
	}
	if may, err := s.mayExist(ctx, address); !may || err != nil {
		return nil, err
	}
	return through(ctx, s.entries, address, func(ctx context.Context) (cache.Loaded[*entry], error) {
		e, err := loadEntry(ctx, s.pipeline.Read(), address)
		loaded := cache.Loaded[*entry]{Value: e, Tags: []cache.Tag{addressTag(address)}, Bytes: len(address)}
		if e != nil {
			loaded.Tags, loaded.Bytes = append(loaded.Tags, actions.AccountTag(e.username)), e.bytes()
		}
		return loaded, err
	})
}

// mayExist is false only for an address that nothing has.
func (s *cachedSource) mayExist(ctx context.Context, address string) (bool, error) {
	if s.buckets == nil || s.options.Directory || !s.set.indexed {
		return true, nil
	}
	hash := hashOf(address)
	bucket := bucketOf(hash)
	if hashes, found := s.buckets.Peek(bucket); found {
		return slices.Contains(hashes, hash), nil
	}
	hashes, err := s.buckets.Get(ctx, bucket, func(ctx context.Context) (loaded cache.Loaded[[]uint64], err error) {
		rows, err := s.pipeline.Read().HostedAddresses().List(ctx, backend.HostedAddressFilter{Bucket: new(bucket)}, backend.Span{})
		loaded = cache.Loaded[[]uint64]{Value: make([]uint64, len(rows)), Tags: []cache.Tag{bucketTag(bucket)}, Bytes: 8 * len(rows)}
		for i, row := range rows {
			loaded.Value[i] = hashOf(row.Address)
		}
		return loaded, err
	})
	return slices.Contains(hashes, hash), err
}

// sendersAs lists the mailboxes whose send_as has the address.
func (s *cachedSource) sendersAs(ctx context.Context, address string) ([]string, error) {
	if err := s.call.RequireCurrent(addressTag(address)); err != nil {
		return nil, err
	}
	return through(ctx, s.senders, address, func(ctx context.Context) (cache.Loaded[[]string], error) {
		rows, err := s.pipeline.Read().MailSenders().List(ctx, backend.MailSenderFilter{Address: &address}, backend.Span{Limit: maxSenders})
		mailboxes := make([]string, len(rows))
		for i, row := range rows {
			mailboxes[i] = row.Mailbox
		}
		return cache.Loaded[[]string]{Value: mailboxes, Tags: []cache.Tag{addressTag(address)}, Bytes: len(address) + 64*len(mailboxes)}, err
	})
}
