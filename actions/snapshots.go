package actions

import (
	"context"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

// snapshot is an account as it was read. Requests share it, so it never changes.
type snapshot struct {
	// account is nil in a snapshot that is kept as a reply.
	account *backend.Account
	// reply is that of user/get, and user what its access rule needs.
	reply []byte
	user  targetUser
}

// snapshotKey keeps the two forms apart. Most users are read in only one, and
// a reply alone takes under half the memory of both.
type snapshotKey struct {
	accountKey
	form snapshotForm
}

type snapshotForm int

const (
	asAccount snapshotForm = iota
	asReply
)

// noSnapshot comes with an error.
var noSnapshot = &snapshot{}

// AccountTag is invalidated by every change to the user of this name.
func AccountTag(name string) cache.Tag { return cache.Tag("user:" + name) }

// CachedAccount returns the user with this name as typed, or
// backend.ErrNotFound. It is for reads alone, and must not be changed.
func (p *Pipeline) CachedAccount(ctx context.Context, name string) (*backend.Account, error) {
	return p.cachedAccount(ctx, accountKey{api.TargetUser, validators.Fold(name)})
}

func (p *Pipeline) cachedAccount(ctx context.Context, key accountKey) (*backend.Account, error) {
	if p.snapshots == nil {
		return key.find(ctx, p.Read())
	}
	found, err := p.snapshot(ctx, snapshotKey{key, asAccount})
	return found.account, err
}

// snapshot never returns nil.
func (p *Pipeline) snapshot(ctx context.Context, key snapshotKey) (found *snapshot, err error) {
	if p.snapshots == nil {
		var loaded cache.Loaded[*snapshot]
		loaded, err = p.loadSnapshot(ctx, key)
		found = loaded.Value
	} else if kept, ok := p.snapshots.Peek(key); ok {
		found = kept
	} else {
		found, err = p.snapshots.Get(ctx, key, func(ctx context.Context) (cache.Loaded[*snapshot], error) { return p.loadSnapshot(ctx, key) })
	}
	if err != nil {
		return noSnapshot, err
	}
	return found, nil
}

func (p *Pipeline) loadSnapshot(ctx context.Context, key snapshotKey) (loaded cache.Loaded[*snapshot], err error) {
	account, err := key.find(ctx, p.Read())
	if err != nil {
		return loaded, err
	}
	loaded.Tags = []cache.Tag{AccountTag(account.Name)}
	reply, err := encode(api.UserReply{User: ViewUser(account)})
	if key.form == asReply {
		loaded.Value, loaded.Bytes = &snapshot{reply: reply, user: userOf(account)}, len(reply)+300
		return loaded, err
	}
	// Here the reply only shows how large the account is, so a failure to encode it stops nothing.
	loaded.Value, loaded.Bytes = &snapshot{account: account}, len(reply)+1100
	return loaded, nil
}

// CacheCounts is how many reads one cache answered, and how many it could not.
type CacheCounts struct{ Hits, Misses uint64 }

// CacheCounts returns the counts of the two caches.
func (p *Pipeline) CacheCounts() (accounts, callers CacheCounts) {
	if p.snapshots != nil {
		accounts.Hits, accounts.Misses = p.snapshots.Counts()
	}
	callers.Hits, callers.Misses = p.callers.Counts()
	return accounts, callers
}
