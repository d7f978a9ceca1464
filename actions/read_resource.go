package actions

import (
	"context"
	"errors"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// byResourceName is the target of an accountKey whose value is a name's space, a
// blank and the name. No call declares it.
const byResourceName api.Target = "resource_name"

var errResourceMayBeNew = accountserver.CodeUnavailable.Errorf("this node cannot tell whether there is such a resource: try again")

// CachedResource returns the resource of this type and canonical name with its owner,
// or nil for both. They are for reads alone, and must not be changed. On a follower
// that lacks a write to the owner it fails, so a check of a credential can rely on it.
// It fails too if such a follower finds nothing, since any missing write may have made the resource.
func (p *Pipeline) CachedResource(ctx context.Context, c *Call, kind accountserver.ResourceType, name string) (*backend.Account, *backend.Resource, error) {
	owner, err := p.cachedAccount(ctx, accountKey{byResourceName, string(backend.ResourceName(kind, name).Space) + " " + name})
	if err == nil && c.MayBeStale() {
		// The owner is read again, since the missing write may have come just after the first read.
		if err = c.RequireCurrent(AccountTag(owner.Name)); err == nil {
			owner, err = p.cachedAccount(ctx, accountKey{api.TargetUser, owner.Name})
		}
	}
	if err == nil {
		if r := owner.ResourceNamed(kind, name); r != nil {
			return owner, r, nil
		}
	} else if !errors.Is(err, backend.ErrNotFound) {
		return nil, nil, err
	}
	if c.MayBeStale() {
		return nil, nil, errResourceMayBeNew
	}
	return nil, nil, nil
}

func findByResourceName(ctx context.Context, tables backend.Tables, key string) (*backend.Account, error) {
	space, name, _ := strings.Cut(key, " ")
	id, err := tables.Accounts().Holder(ctx, backend.Name{Space: backend.Space(space), Value: name})
	if err != nil {
		return nil, err
	}
	return tables.Accounts().ByID(ctx, id)
}
