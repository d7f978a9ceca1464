package actions

import (
	"cmp"
	"context"
	"reflect"
	"sync"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

// HandleRead registers the function behind a call that changes nothing.
func HandleRead[Request, Reply any](p *Pipeline, call api.Call[Request, Reply], read func(context.Context, *Call, *Request) (Reply, error)) {
	h := &handler[Request, Reply]{}
	// Whatever lists in pages may go through many rows to fill one.
	_, paged := reflect.TypeFor[Request]().FieldByName("Cursor")
	h.asValue = func(ctx context.Context, c *Call, request *Request) (none Reply, err error) {
		if _, err := p.readTarget(ctx, c); err != nil {
			return none, err
		}
		reply, err := read(backend.WithScan(ctx, paged), c, request)
		if err = cmp.Or(c.Err(), err); err != nil {
			return none, err
		}
		return reply, nil
	}
	h.asJSON = func(ctx context.Context, c *Call, request *Request) (out Output, err error) {
		reply, err := h.asValue(ctx, c, request)
		if err == nil {
			out.Body, err = encode(reply)
		}
		return out, err
	}
	p.register(call.Descriptor, false, h)
}

// HandleUserRead registers user/get. withParts answers a request that asks for more than
// the user. The reply to any other is encoded once for each cached account.
func HandleUserRead(p *Pipeline, withParts func(context.Context, *Call, *api.UserGetRequest) (api.UserGetReply, error)) {
	HandleRead(p, api.UserGetWith, withParts)
	e := p.endpoints[api.UserGetWith.Path]
	whole := e.handler.(*handler[api.UserGetRequest, api.UserGetReply])
	encodeWhole := whole.asJSON
	whole.asJSON = func(ctx context.Context, c *Call, request *api.UserGetRequest) (out Output, err error) {
		if len(request.With) > 0 {
			return encodeWhole(ctx, c, request)
		}
		target, err := p.readTarget(ctx, c)
		if err == nil {
			out.Body, err = target.reply()
		}
		return out, err
	}
	e.narrow = &handler[api.UserRequest, api.UserReply]{
		asValue: func(ctx context.Context, c *Call, _ *api.UserRequest) (reply api.UserReply, err error) {
			if _, err = p.readTarget(ctx, c); err == nil {
				reply.User = ViewUser(c.Account)
			}
			return reply, err
		},
	}
}

// readTarget finds the call's target, if it has one, and authorises the caller against it.
func (p *Pipeline) readTarget(ctx context.Context, c *Call) (*snapshot, error) {
	if c.Descriptor.Target == "" {
		return nil, nil
	}
	found, err := p.snapshot(ctx, c.targetKey())
	return found, c.authorise(ctx, p.Read(), found.accountOrNil(), err)
}

// snapshot is an account as it was read, with its reply to user/get. Requests
// share it, so it never changes.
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
