package mailhost

import (
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// shownTo returns the domain as the caller may see it, if it may. Of one that is
// open to all, the callers of a tenant see what its users need to know.
func shownTo(c *actions.Call, d *domain) (view api.MailDomain, visible bool) {
	switch {
	case reaches(c, d):
		return viewDomain(d), true
	case d == nil || d.Tenant != "" || !d.Open:
		return view, false
	}
	view = viewDomain(d)
	view.CatchAll, view.Description = nil, ""
	return view, true
}

func (s *Service) getDomain(ctx context.Context, c *actions.Call, request *api.MailDomainRequest) (reply api.MailDomainReply, err error) {
	d, err := namedDomain(ctx, c, newStoredSource(s.pipeline.Read(), c.Rules), request.Name)
	if err != nil {
		return reply, err
	}
	view, visible := shownTo(c, d)
	if !visible {
		return reply, c.Hidden("mail domain")
	}
	return api.MailDomainReply{Domain: view}, nil
}

func (s *Service) listDomains(ctx context.Context, c *actions.Call, request *api.MailDomainListRequest) (reply api.MailDomainListReply, err error) {
	page, tenants := c.Page(request.Page), c.Tenants(request.Tenant)
	set, err := s.domainSet(ctx)
	if err != nil {
		return reply, err
	}
	first, isLast := slices.BinarySearch(set.names, page.AfterKey())
	if isLast {
		first++
	}
	var found []api.MailDomain
	for i := first; i < len(set.names) && len(found) < page.Span().Limit; i++ {
		if view, visible := shownTo(c, set.byName[set.names[i]]); visible && (request.Tenant == "" || slices.Contains(tenants, view.Tenant)) {
			found = append(found, view)
		}
	}
	reply.Domains, reply.More = actions.Paginate(page, found, func(d api.MailDomain) string { return d.Name }, func(d api.MailDomain) api.MailDomain { return d })
	return reply, nil
}

func (s *Service) listAddresses(ctx context.Context, c *actions.Call, request *api.MailDomainListAddressesRequest) (reply api.MailDomainListAddressesReply, err error) {
	page, tables := c.Page(request.Page), s.pipeline.Read()
	d, err := namedDomain(ctx, c, newStoredSource(tables, c.Rules), request.Name)
	if err != nil {
		return reply, err
	}
	if !reaches(c, d) {
		return reply, c.Hidden("mail domain")
	}
	rows, err := tables.HostedAddresses().List(ctx, backend.HostedAddressFilter{Domain: &d.Name, After: page.After}, page.Span())
	reply.Addresses, reply.More = actions.Paginate(page, rows, addressOfRow, func(row backend.HostedAddress) api.MailAddress {
		return api.MailAddress{Addr: row.Address, Kind: string(row.Kind), ResourceID: row.ResourceID, Owner: row.Username}
	})
	return reply, err
}

func addressOfRow(row backend.HostedAddress) string { return row.Address }
