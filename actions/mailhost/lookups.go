package mailhost

import (
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func (s *Service) resolve(ctx context.Context, c *actions.Call, request *api.AddrRequest) (reply api.MailResolveReply, err error) {
	from, err := s.cached(ctx, c)
	if err != nil {
		return reply, err
	}
	return resolveAddress(ctx, from, request.Addr, s.pipeline.Now())
}

func (s *Service) checkDomain(ctx context.Context, c *actions.Call, request *api.MailDomainRequest) (reply api.MailCheckDomainReply, err error) {
	from, err := s.cached(ctx, c)
	if name, unfit := validators.Domain(request.Name); err == nil && unfit == nil {
		reply.Hosted = from.set.byName[name] != nil
	}
	return reply, err
}

// find takes an address in any spelling.
func (s *cachedSource) find(ctx context.Context, address string) (place, error) {
	if address = validators.Fold(address); len(address) > maxAddressBytes {
		return place{}, nil
	}
	return locate(ctx, s, address)
}

func (p place) isMailbox() bool { return p.entry != nil && p.entry.kind == backend.AddressMailbox }

func (s *Service) getSenders(ctx context.Context, c *actions.Call, request *api.AddrRequest) (reply api.MailGetSendersReply, err error) {
	from, err := s.cached(ctx, c)
	if err != nil {
		return reply, err
	}
	p, err := from.find(ctx, request.Addr)
	if err != nil || p.domain == nil || p.disabled {
		return reply, err
	}
	candidates, err := from.sendersAs(ctx, p.address)
	if err != nil {
		return reply, err
	}
	if p.isMailbox() && !slices.Contains(candidates, p.entry.address) {
		candidates = append([]string{p.entry.address}, candidates...)
	}
	for _, address := range candidates {
		sender, err := locate(ctx, from, address)
		if err != nil {
			return reply, err
		}
		if sender.isMailbox() && sender.entry.address == address && !sender.disabled && sender.entry.maySend(s.pipeline.Now()) {
			reply.Senders = append(reply.Senders, address)
		}
	}
	return reply, nil
}

func (s *Service) listMailboxes(ctx context.Context, c *actions.Call, request *api.Page) (reply api.MailListMailboxesReply, err error) {
	page := c.Page(*request)
	filter := backend.HostedAddressFilter{After: page.After, Kinds: []backend.AddressKind{backend.AddressMailbox}}
	rows, err := s.pipeline.Read().HostedAddresses().List(ctx, filter, page.Span())
	reply.Addrs, reply.More = actions.Paginate(page, rows, addressOfRow, addressOfRow)
	return reply, err
}
