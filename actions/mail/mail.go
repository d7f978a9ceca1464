// Package mail is the workflows that go through a user's contact address: links
// that prove who reads it, and notices.
package mail

import (
	"cmp"
	"sync/atomic"
	"time"

	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/certs"
	"accountserver/actions/expiry"
	"accountserver/actions/history"
	"accountserver/actions/jobs"
	"accountserver/actions/mail/mailtext"
	"accountserver/api"
)

// Links are URLs in which {token} is replaced.
type Links struct{ VerifyEmail, ResetPassword, MagicLink, Invitation string }

// Settings is what the configuration says of mail.
type Settings struct {
	// Mailer is nil where no mail is sent.
	Mailer      Mailer
	Texts       *mailtext.Set
	Links       Links
	TenantLinks map[string]Links
	// InvitationLifetime is how long the link of an invitation is good.
	InvitationLifetime time.Duration
}

// Options is what a Service is made from.
type Options struct {
	Jobs *jobs.Runner
	Auth *auth.Service
	// History, Expiry and Certs are the topics whose news users are told of.
	History *history.Service
	Expiry  *expiry.Service
	Certs   *certs.Service
	// Settings are the first ones. Configure replaces them.
	Settings *Settings
}

// Service serves the calls that mail a token or take one, and sends notices. A
// mail is queued in the transaction that causes it, so it is sent only if that
// commits. A notice goes only to a verified address.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	outbox   *jobs.Kind[envelope]
	settings atomic.Pointer[Settings]
}

// New adds the calls, the outbox and the pruning to the pipeline, and the notices
// to the topics that cause them.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	s.Configure(options.Settings)
	s.outbox = jobs.Handle(options.Jobs, jobKind, jobs.Policy{MaxDelay: 5 * time.Minute, Parallel: 8}, s.deliver)
	p.Every(time.Minute, "prune mail tokens", s.pruneTokens)
	p.Every(time.Hour, "prune failed mail", s.pruneFailed)
	p.AddCredentialKind(s.linkKind())
	p.OnAccountChange(actions.React, "mail", s.accountChanged)
	options.History.OnNewDevice(s.newDevice)
	options.Expiry.OnNotice(s.accountExpiring)
	options.Certs.OnExpiring(s.certificateNotice(mailtext.CertificateExpiring))
	options.Certs.OnRenewalFailed(s.certificateNotice(mailtext.RenewalFailed))

	actions.HandleSlowWrite(p, api.AuthRequestPasswordReset, s.requestLink(mailtext.ResetPassword))
	actions.HandleSlowWrite(p, api.AuthRequestMagicLink, s.requestLink(mailtext.MagicLink))
	actions.HandleSlowWrite(p, api.AuthRequestEmailVerification, s.requestLink(mailtext.VerifyEmail))
	actions.HandleWrite(p, api.UserRequestEmailVerification, s.requestVerification)
	actions.HandleSlowWrite(p, api.UserRequestEmailChange, s.requestChange)
	actions.HandleSlowWrite(p, api.AuthResetPassword, s.resetPassword)
	actions.HandleWrite(p, api.AuthMagicLogin, s.magicLogin)
	actions.HandleWrite(p, api.AuthVerifyEmail, s.verifyEmail)
	actions.HandleWrite(p, api.UserInvite, s.invite)
	actions.HandleSlowWrite(p, api.AuthAcceptInvitation, s.acceptInvitation)
	return s
}

// Configure replaces the settings, at any time.
func (s *Service) Configure(settings *Settings) { s.settings.Store(settings) }

// link returns the URL for a kind of mail, or else why none can be sent.
func (s *Service) link(kind mailtext.Kind, tenant string) (string, error) {
	settings := s.settings.Load()
	if settings.Mailer == nil {
		return "", actions.ServerConflict("this server sends no mail: smtp is not configured")
	}
	own, common := settings.TenantLinks[tenant], settings.Links
	key, link := mailtext.VerifyEmail, cmp.Or(own.VerifyEmail, common.VerifyEmail)
	switch kind {
	case mailtext.ResetPassword:
		key, link = kind, cmp.Or(own.ResetPassword, common.ResetPassword)
	case mailtext.MagicLink:
		key, link = kind, cmp.Or(own.MagicLink, common.MagicLink)
	case mailtext.Invitation:
		key, link = kind, cmp.Or(own.Invitation, common.Invitation)
	}
	if link == "" {
		return "", actions.ServerConflict("this server sends no such mail: mail.links.%s is not configured", key)
	}
	return link, nil
}
