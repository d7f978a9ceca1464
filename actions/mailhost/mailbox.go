package mailhost

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/api"
	"accountserver/backend"
)

// FindMailbox implements auth.Mailboxes.
func (s *Service) FindMailbox(ctx context.Context, c *actions.Call, address string) (*auth.Mailbox, error) {
	from, err := s.cached(ctx, c)
	if err != nil {
		return nil, err
	}
	p, err := from.find(ctx, address)
	if err != nil || !p.isMailbox() {
		return nil, err
	}
	disabled, err := p.isDisabled(ctx, from)
	if err != nil {
		return nil, err
	}
	account, err := backend.OrNil(s.pipeline.CachedAccount(ctx, p.entry.username))
	if err != nil {
		return nil, err
	}
	r := resourceAt(account, p.address)
	if r == nil || r.Settings.Email == nil {
		return nil, errMoved
	}
	e, now := resourceEntry(account, r), s.pipeline.Now()
	found := &auth.Mailbox{
		Account: account, MaySignIn: !disabled && e.maySignIn(now), MaySend: !disabled && e.maySend(now),
		Served: api.ServedMailbox{
			Addr: r.Name, Owner: account.Name, UID: account.UID, Shard: r.Shard,
			Maildir: e.maildir, QuotaLimit: r.Settings.Email.QuotaLimit, Delivery: e.delivery(now),
			ForwardsOnly: len(e.targets) > 0 && !e.keepCopy,
		},
	}
	if disabled && found.Served.Delivery == api.MailDeliver {
		found.Served.Delivery = api.MailDefer
	}
	return found, nil
}

func (s *Service) getMailbox(ctx context.Context, c *actions.Call, request *api.AddrRequest) (reply api.MailGetMailboxReply, err error) {
	found, err := s.FindMailbox(ctx, c, request.Addr)
	if err != nil {
		return reply, err
	}
	if found == nil {
		return reply, accountserver.CodeNotFound.Errorf("no such mailbox")
	}
	key, err := auth.MailKey(ctx, s.pipeline, found.Account)
	if reply.Mailbox = found.Served; key != nil {
		reply.Mailbox.PublicKey = key.PublicKey
	}
	return reply, err
}
