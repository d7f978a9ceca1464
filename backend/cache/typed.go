package cache

import (
	"context"
	"time"
)

// typed gives types to the one untyped cache. Were the library under it
// instantiated for each type, every package that can reach a cache would compile
// it again, for seconds each.
type typed[K comparable, V any] struct{ Cache[any, any] }

// New returns an empty cache whose values the invalidations invalidates.
func New[K comparable, V any](invalidations *Invalidations, maxBytes int, maxAge time.Duration) Cache[K, V] {
	return typed[K, V]{newUntyped(invalidations, maxBytes, maxAge)}
}

func (t typed[K, V]) Get(ctx context.Context, key K, load func(context.Context) (Loaded[V], error)) (V, error) {
	found, err := t.Cache.Get(ctx, key, func(ctx context.Context) (Loaded[any], error) {
		loaded, err := load(ctx)
		return Loaded[any]{Value: loaded.Value, Tags: loaded.Tags, Bytes: loaded.Bytes}, err
	})
	value, _ := found.(V)
	return value, err
}

func (t typed[K, V]) Forget(key K) { t.Cache.Forget(key) }
