// Package mailhost holds the rules of hosted mail: the domains and who may have
// an address in them, the forwards, and the one resolver that tells a mail server
// where mail goes. Mailboxes and lists themselves are resources of a user.
package mailhost

import (
	"time"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
)

const topic = "mailhost"

// Options is what a Service is made from.
type Options struct {
	Access *access.Service
	// NameHold is how long a deleted mailbox's addresses are kept from other users.
	NameHold time.Duration
	// CacheBytes bounds the cache of addresses; 0 turns it off. CacheAge bounds how
	// long it, and the memory of the domains, keep anything.
	CacheBytes int
	CacheAge   time.Duration
	// Directory says that accounts are kept in LDAP. That can be restored apart from
	// the SQL database, so the index of addresses cannot prove that one is unknown.
	Directory bool
}

// Service serves the calls on mail domains and forwards, and the look-ups of mail
// servers. Its hooks judge and index every address that an account gains or loses.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	caches
}

// New adds the calls and the hooks to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options, caches: newCaches(p, options)}
	p.AtStart("index the mail addresses", s.tryBuildIndex)
	p.Every(time.Minute, "index the mail addresses", s.buildIndex)
	p.OnAccountChange(actions.Guard, topic, guardAccount)
	p.OnAccountChange(actions.React, topic, s.followAccount)
	options.Access.GuardTenantDelete(topic, guardTenantDelete)

	actions.HandleWrite(p, api.MailDomainCreate, createDomain)
	actions.HandleWrite(p, api.MailDomainUpdate, updateDomain)
	actions.HandleWrite(p, api.MailDomainDelete, deleteDomain)
	actions.HandleRead(p, api.MailDomainGet, s.getDomain)
	actions.HandleRead(p, api.MailDomainList, s.listDomains)
	actions.HandleRead(p, api.MailDomainListAddresses, s.listAddresses)

	actions.HandleWrite(p, api.ForwardCreate, s.createForward)
	actions.HandleWrite(p, api.ForwardUpdate, updateForward)
	actions.HandleWrite(p, api.ForwardDelete, deleteForward)
	actions.HandleRead(p, api.ForwardGet, s.getForward)
	actions.HandleRead(p, api.ForwardList, s.listForwards)

	actions.HandleRead(p, api.MailResolve, s.resolve)
	actions.HandleRead(p, api.MailCheckDomain, s.checkDomain)
	actions.HandleRead(p, api.MailGetSenders, s.getSenders)
	actions.HandleRead(p, api.MailGetMailbox, s.getMailbox)
	actions.HandleRead(p, api.MailListMailboxes, s.listMailboxes)
	return s
}
