// Package mail is the workflows that go through a user's contact address: links
// that prove who reads it, and notices.
package mail

import (
	"cmp"
	"sync/atomic"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/jobs"
	"accountserver/actions/mail/mailtext"
	"accountserver/api"
	"accountserver/backend"
)

// Links are URLs in which {token} is replaced.
type Links struct{ VerifyEmail, ResetPassword, MagicLink string }

// Settings is what the configuration says of mail.
type Settings struct {
	// Mailer is nil where no mail is sent.
	Mailer      backend.Mailer
	Texts       *mailtext.Set
	Links       Links
	TenantLinks map[string]Links
}

// Service is the calls that mail a token or take one, and the notices.
type Service struct {
	pipeline *actions.Pipeline
	auth     *auth.Service
	outbox   *jobs.Kind[envelope]
	settings atomic.Pointer[Settings]
}

// Register adds the calls to the pipeline, and the outbox to the runner.
func Register(p *actions.Pipeline, runner *jobs.Runner, credentials *auth.Service, settings *Settings) *Service {
	s := &Service{pipeline: p, auth: credentials}
	s.Configure(settings)
	s.outbox = jobs.Handle(runner, jobKind, jobs.Policy{MaxDelay: 5 * time.Minute, Parallel: 8}, s.deliver)
	p.Every(time.Minute, "prune mail tokens", s.pruneTokens)
	p.Every(time.Hour, "prune failed mail", s.pruneFailed)
	p.OnAccountChange(actions.React, "mail", s.accountChanged)

	actions.HandleSlowWrite(p, api.AuthRequestPasswordReset, s.requestLink(mailtext.ResetPassword))
	actions.HandleSlowWrite(p, api.AuthRequestMagicLink, s.requestLink(mailtext.MagicLink))
	actions.HandleSlowWrite(p, api.AuthRequestEmailVerification, s.requestLink(mailtext.VerifyEmail))
	actions.HandleWrite(p, api.UserRequestEmailVerification, s.requestVerification)
	actions.HandleSlowWrite(p, api.UserRequestEmailChange, s.requestChange)
	actions.HandleSlowWrite(p, api.AuthResetPassword, s.resetPassword)
	actions.HandleWrite(p, api.AuthMagicLogin, s.magicLogin)
	actions.HandleWrite(p, api.AuthVerifyEmail, s.verifyEmail)
	return s
}

// Configure replaces the settings, at any time.
func (s *Service) Configure(settings *Settings) { s.settings.Store(settings) }

// link returns the URL for a kind of mail, or else why none can be sent.
func (s *Service) link(kind mailtext.Kind, tenant string) (string, error) {
	settings := s.settings.Load()
	if settings.Mailer == nil {
		return "", accountserver.CodeConflict.Errorf("this server sends no mail: smtp is not configured")
	}
	own, common := settings.TenantLinks[tenant], settings.Links
	key, link := mailtext.VerifyEmail, cmp.Or(own.VerifyEmail, common.VerifyEmail)
	switch kind {
	case mailtext.ResetPassword:
		key, link = kind, cmp.Or(own.ResetPassword, common.ResetPassword)
	case mailtext.MagicLink:
		key, link = kind, cmp.Or(own.MagicLink, common.MagicLink)
	}
	if link == "" {
		return "", accountserver.CodeConflict.Errorf("this server sends no such mail: mail.links.%s is not configured", key)
	}
	return link, nil
}
