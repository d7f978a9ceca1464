package actions

import (
	"context"
	"sync"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

// HandleRead registers the function behind a call that changes nothing.
func HandleRead[Request, Reply any](p *Pipeline, call api.Call[Request, Reply], read func(context.Context, *Call, *Request) (Reply, error)) {
	handleRead(p, call.Descriptor, func(ctx context.Context, c *Call, request *Request) ([]byte, error) {
		reply, err := read(ctx, c, request)
		if faults := c.Err(); faults != nil {
			return nil, faults
		}
		if err != nil {
			return nil, err
		}
		return encode(reply)
	})
}

// HandleUserRead registers the call whose reply is its target and no more. That
// reply is encoded once for each cached account.
func HandleUserRead(p *Pipeline, call api.Call[api.UserRequest, api.UserReply]) {
	handleRead(p, call.Descriptor, func(_ context.Context, c *Call, _ *api.UserRequest) ([]byte, error) {
		return c.snapshot.reply()
	})
}

func handleRead[Request any](p *Pipeline, d api.Descriptor, read func(context.Context, *Call, *Request) ([]byte, error)) {
	e := p.register(d)
	if d.Write {
		e.fault = errWrongKind
	}
	e.serve = func(ctx context.Context, c *Call, in Input) (Output, error) {
		var request Request
		if err := decode(e, c, in, &request); err != nil {
			return Output{}, err
		}
		if d.Target != "" {
			found, err := p.snapshot(ctx, c.targetKey())
			if err := c.authorise(found.accountOrNil(), err); err != nil {
				return Output{}, err
			}
			c.snapshot = found
		}
		body, err := read(ctx, c, &request)
		return Output{Body: body}, err
	}
}

// snapshot is an account that no longer changes.
type snapshot struct {
	account *backend.Account
	reply   func() ([]byte, error)
}

func (s *snapshot) accountOrNil() *backend.Account {
	if s == nil {
		return nil
	}
	return s.account
}

// AccountTag is invalidated by every change to the user of this name.
func AccountTag(name string) cache.Tag { return cache.Tag("user:" + name) }

// CachedAccount returns the user with this name as typed, or
// backend.ErrNotFound. It is for reads alone, and must not be changed.
func (p *Pipeline) CachedAccount(ctx context.Context, name string) (*backend.Account, error) {
	found, err := p.snapshot(ctx, accountKey{api.TargetUser, validators.Fold(name)})
	return found.accountOrNil(), err
}

func (p *Pipeline) snapshot(ctx context.Context, key accountKey) (*snapshot, error) {
	load := func(ctx context.Context) (cache.Loaded[*snapshot], error) {
		account, err := key.find(ctx, p.Read())
		if err != nil {
			return cache.Loaded[*snapshot]{}, err
		}
		reply := sync.OnceValues(func() ([]byte, error) { return encode(api.UserReply{User: ViewUser(account)}) })
		loaded := cache.Loaded[*snapshot]{Value: &snapshot{account, reply}, Tags: []cache.Tag{AccountTag(account.Name)}}
		if p.snapshots != nil {
			// The account takes about as much as its reply, and then some.
			body, _ := reply()
			loaded.Bytes = 2*len(body) + 700
		}
		return loaded, nil
	}
	if p.snapshots == nil {
		loaded, err := load(ctx)
		return loaded.Value, err
	}
	return p.snapshots.Get(ctx, key, load)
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
