// Package userparts serves user/get, which can draw a user from several back ends: the
// server's other topics, and the operator's own databases.
package userparts

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
)

// Options is what a Service is made from.
type Options struct {
	Sources []Source
}

// Service adds parts to a user. It reads another topic's part by that topic's own
// call, so the caller sees no more of it than it would by that call.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
}

// New adds the call to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	actions.HandleUserRead(p, s.get)
	return s
}

// gathering is one reply, whose parts are read in parallel.
type gathering struct {
	pipeline *actions.Pipeline
	call     *actions.Call
	reading  sync.WaitGroup
	// mutex guards reply.
	mutex sync.Mutex
	reply api.UserGetReply
}

func (s *Service) get(ctx context.Context, c *actions.Call, request *api.UserGetRequest) (api.UserGetReply, error) {
	g, name := &gathering{pipeline: s.pipeline, call: c}, c.Account.Name
	g.reply.User = actions.ViewUser(c.Account)
	if slices.Contains(request.With, api.UserPartGroups) {
		readPart(ctx, g, "groups", &g.reply.Groups, api.GroupList, api.GroupListRequest{Username: name, Page: api.Page{Limit: 1000}},
			func(r api.GroupListReply) ([]api.Group, api.More) { return r.Groups, r.More })
	}
	if slices.Contains(request.With, api.UserPartLastLogins) {
		readPart(ctx, g, "last_logins", &g.reply.LastLogins, api.GetLastLogin, api.GetLastLoginRequest{Username: name},
			func(r api.GetLastLoginReply) ([]api.LastLogin, api.More) { return r.Results, api.More{} })
	}
	if slices.Contains(request.With, api.UserPartCertificates) {
		readPart(ctx, g, "certificates", &g.reply.Certificates, api.CertList, api.CertListRequest{Username: name},
			func(r api.CertListReply) ([]api.Cert, api.More) { return r.Certificates, r.More })
		readPart(ctx, g, "pki_certificates", &g.reply.PKICertificates, api.PKICertificateSearch, api.PKICertificateSearchRequest{Username: name},
			func(r api.PKICertificateSearchReply) ([]api.PKICertificate, api.More) { return r.Certificates, r.More })
		readPart(ctx, g, "ssh_certificates", &g.reply.SSHCertificates, api.SSHCertificateList, api.SSHCertificateListRequest{Username: name},
			func(r api.SSHCertificateListReply) ([]api.SSHIssuance, api.More) { return r.Issuances, r.More })
	}
	if slices.Contains(request.With, api.UserPartSources) {
		g.readSources(ctx, s.options.Sources)
	}
	g.reading.Wait()
	slices.Sort(g.reply.Failed)
	slices.Sort(g.reply.Truncated)
	return g.reply, nil
}

// readPart fills one field of the reply from the first page of a call.
func readPart[Request, Reply, Item any](ctx context.Context, g *gathering, field string, into *[]Item, call api.Call[Request, Reply], request Request, itemsOf func(Reply) ([]Item, api.More)) {
	g.start(field, call.Access, func() (store func(), truncated bool, err error) {
		reply, err := actions.ReadPart(ctx, g.pipeline, g.call, call, request)
		if errors.Is(err, accountserver.CodeConflict) {
			// That is how a topic says that it is not configured, and so has nothing.
			err = nil
		}
		items, more := itemsOf(reply)
		return func() { *into = append([]Item{}, items...) }, more.NextCursor != "", err
	})
}

// start runs read in the background, if the caller may read the field. read returns the
// function that puts its result into the reply.
func (g *gathering) start(field string, access api.Access, read func() (store func(), truncated bool, err error)) {
	if !g.call.MayReadPart(access) {
		g.mutex.Lock()
		defer g.mutex.Unlock()
		g.reply.Withheld = append(g.reply.Withheld, field)
		return
	}
	g.reading.Go(func() {
		store, truncated, err := withoutPanic(read)
		g.mutex.Lock()
		defer g.mutex.Unlock()
		if err != nil {
			g.pipeline.Log.Warn("a part of a user could not be read", "part", field, "request_id", g.call.RequestID, "error", err)
			g.reply.Failed = append(g.reply.Failed, field)
			return
		}
		if store(); truncated {
			g.reply.Truncated = append(g.reply.Truncated, field)
		}
	})
}

// withoutPanic is needed since the server recovers only on a request's own goroutine.
func withoutPanic(read func() (func(), bool, error)) (store func(), truncated bool, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return read()
}
