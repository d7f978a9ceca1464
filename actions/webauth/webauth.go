// Package webauth decides whom a web server lets through. Passwords are checked by
// auth/check and auth/check_resource, and so share their throttle, cache and history.
package webauth

import (
	"cmp"
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/repos"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// The services whose app-specific passwords count, and which the login history shows.
const (
	serviceWeb = "web"
	serviceGit = "git"
)

// Options is what a Service is made from.
type Options struct{ Repos *repos.Service }

// Service serves the internal call behind GET /auth/basic.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
}

// New adds the call.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	actions.HandleRead(p, api.AuthBasic, s.decide)
	return s
}

func refuse(reason string) api.AuthBasicReply { return api.AuthBasicReply{Reason: reason} }

func errLoginFailed() error {
	return accountserver.CodeLoginFailed.Errorf("the name or the password is missing or wrong")
}

// decide checks the password first, so that a stranger learns nothing of what exists.
func (s *Service) decide(ctx context.Context, c *actions.Call, request *api.AuthBasicRequest) (none api.AuthBasicReply, err error) {
	if err := checkOneQuestion(c, request); err != nil {
		return none, err
	}
	// Browsers and git ask once without a name. That is no guess, and costs no hash.
	if request.Username == "" || request.Password == "" {
		return none, errLoginFailed()
	}
	if request.DAV != "" {
		return s.decideDAV(ctx, c, request)
	}
	account, err := s.checkUser(ctx, c, request)
	if err != nil {
		return none, err
	}
	if mustEnrol, err := auth.MustEnrol(ctx, s.pipeline.Read(), account); mustEnrol || err != nil {
		return refuse("you must set up a second factor first, and then use an app-specific password here"), err
	}
	switch {
	case request.Site != "":
		return decideSite(account, request), nil
	case request.Group != "":
		return s.decideGroup(ctx, c, account, request)
	case request.Repo != "":
		return s.decideRepo(ctx, c, account, request)
	}
	return api.AuthBasicReply{Allowed: true, Name: account.Name}, nil
}

func checkOneQuestion(c *actions.Call, request *api.AuthBasicRequest) error {
	asked := 0
	for _, name := range []string{request.DAV, request.Site, request.Group, request.Repo} {
		if name != "" {
			asked++
		}
	}
	if asked > 1 {
		c.At("dav").Fault("or site, group or repo may be given, but only one of them")
	}
	if request.Write && cmp.Or(request.DAV, request.Site, request.Repo) == "" {
		c.At("write").Fault("needs dav, site or repo")
	}
	if request.Repo != "" {
		_, _, err := validators.RepoPath(request.Repo)
		c.At("repo").Check(err)
	}
	return c.Err()
}

func (s *Service) checkUser(ctx context.Context, c *actions.Call, request *api.AuthBasicRequest) (*backend.Account, error) {
	check := api.AuthCheckRequest{Username: request.Username, Password: request.Password, Service: serviceWeb, RemoteAddr: request.RemoteAddr}
	if request.Repo != "" {
		check.Service = serviceGit
	}
	checked, err := actions.NestRead(ctx, s.pipeline, c, api.AuthCheck, &check)
	if err != nil {
		return nil, err
	}
	account, err := backend.OrNil(s.pipeline.CachedAccount(ctx, checked.User.Name))
	if err == nil && (account == nil || account.ID != checked.User.ID || !account.CanSignIn(s.pipeline.Now())) {
		err = errLoginFailed()
	}
	return account, err
}
