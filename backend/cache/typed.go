package cache

import (
	"context"
	"time"
)

// typed is a type-safe wrapper of the one untyped cache. If the generic library
// beneath were instantiated for each type instead, every package that can reach a
// cache would compile it again, which takes seconds each.
type typed[K comparable, V any] struct{ Cache[any, any] }

// New returns an empty cache. It serves a value until invalidations has one of its
// tags invalidated, or for maxAge at most, and evicts values beyond maxBytes.
func New[K comparable, V any](invalidations *Invalidations, maxBytes int, maxAge time.Duration) Cache[K, V] {
	return typed[K, V]{newUntyped(invalidations, maxBytes, maxAge)}
}

func (t typed[K, V]) Get(ctx context.Context, key K, load func(context.Context) (Loaded[V], error)) (V, error) {
	if value, found := t.Peek(key); found {
		return value, nil
	}
	found, err := t.Cache.Get(ctx, key, func(ctx context.Context) (Loaded[any], error) {
		loaded, err := load(ctx)
		return Loaded[any]{Value: loaded.Value, Tags: loaded.Tags, Bytes: loaded.Bytes}, err
	})
	value, _ := found.(V)
	return value, err
}

func (t typed[K, V]) Peek(key K) (V, bool) {
	kept, found := t.Cache.Peek(key)
	value, _ := kept.(V)
	return value, found
}

func (t typed[K, V]) Forget(key K) { t.Cache.Forget(key) }
