// Package directory decides what an LDAP client may see of users and groups.
//
// What it loads and caches is the same for every caller. Each request then leaves
// out what its caller may not read, and the users who have expired meanwhile.
package directory

import (
	"context"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

const (
	pageSize = 500
	maxKeys  = 4000
	// maxValueBytes is more than any stored name, address or id has.
	maxValueBytes = 400

	// indexTag is invalidated when a user may have entered the result of a look-up.
	// One that leaves or changes does so by its own tag.
	indexTag cache.Tag = "directory"
)

// Options is what a Service is made from.
type Options struct {
	// CacheBytes bounds the cache; 0 turns it off.
	CacheBytes int
	CacheAge   time.Duration
}

// Service serves the internal calls of the LDAP front end.
type Service struct {
	pipeline *actions.Pipeline
	// The caches are nil if they are off.
	userPages  cache.Cache[lookup, *page[*user]]
	groupPages cache.Cache[lookup, *page[*backend.Group]]
}

// New adds the calls, and the hook that keeps the cache true.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p}
	if options.CacheBytes > 0 {
		s.userPages = cache.New[lookup, *page[*user]](p.Invalidations(), options.CacheBytes, options.CacheAge)
		s.groupPages = cache.New[lookup, *page[*backend.Group]](p.Invalidations(), options.CacheBytes/8, options.CacheAge)
	}
	actions.HandleRead(p, api.DirectoryBind, bind)
	actions.HandleRead(p, api.DirectoryUsers, s.users)
	actions.HandleRead(p, api.DirectoryGroups, s.groups)
	// It runs also on a node that serves no LDAP, since its followers may.
	p.OnAccountChange(actions.React, "directory", invalidateIndexes)
	return s
}

// Close releases the caches.
func (s *Service) Close() {
	if s.userPages != nil {
		s.userPages.Close()
		s.groupPages.Close()
	}
}

func bind(_ context.Context, c *actions.Call, request *api.DirectoryBindRequest) (reply api.DirectoryBindReply, err error) {
	if request.Principal != "" && (c.Caller.PrincipalID == "" || c.Caller.Actor != "principal:"+request.Principal) {
		return reply, accountserver.CodeLoginFailed.Errorf("the key is not one of this principal")
	}
	return api.DirectoryBindReply{Verified: c.Caller.Verified}, nil
}

func invalidateIndexes(_ context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if after != nil && (before == nil || before.Tenant != after.Tenant || before.GID != after.GID || !backend.Same(before.Names(), after.Names())) {
		tx.Invalidate(indexTag)
	}
	return nil
}

func checkQuery(c *actions.Call, query *api.DirectoryQuery) error {
	if len(query.Keys) > maxKeys {
		c.At("keys").Fault("must be at most %d", maxKeys)
	}
	if len(query.After) > maxValueBytes {
		c.At("after").Fault("is not the next of a page")
	}
	return c.Err()
}
