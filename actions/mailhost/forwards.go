package mailhost

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// domainsAtOnce is how many domains one query for forwards names.
const domainsAtOnce = 256

func viewForward(f backend.Forward) api.Forward {
	return api.Forward{Addr: f.Address, Targets: f.Targets.V, CreatedAt: f.CreatedAt.Std()}
}

func targetsOf(c *actions.Call, given []string) backend.JSON[[]string] {
	if len(given) == 0 {
		c.At("targets").Fault("must hold at least one address")
	}
	return backend.JSON[[]string]{V: c.At("targets").Addresses(given, maxFinalTargets)}
}

// findForward returns nil for a forward that is missing or beyond the caller.
func findForward(ctx context.Context, c *actions.Call, tables backend.Tables, given string) (*backend.Forward, *domain, error) {
	address := c.At("addr").Take(validators.ContactAddress(given))
	if err := c.Err(); err != nil {
		return nil, nil, err
	}
	d, err := newStoredSource(tables, c.Rules).domain(ctx, domainOf(address))
	if !reaches(c, d) {
		return nil, nil, err
	}
	forward, err := backend.OrNil(tables.Forwards().Get(ctx, backend.ForwardFilter{Address: &address}))
	return forward, d, err
}

func (s *Service) createForward(ctx context.Context, tx *actions.Tx, request *api.ForwardSetRequest) (reply api.ForwardReply, err error) {
	address := tx.At("addr").Take(validators.HostedAddress(request.Addr))
	forward := backend.Forward{Address: address, Domain: domainOf(address), Targets: targetsOf(tx.Call, request.Targets), CreatedAt: backend.TimeOf(tx.Now)}
	if err := tx.Err(); err != nil {
		return reply, err
	}
	from := inTransaction(tx)
	d, err := from.domain(ctx, forward.Domain)
	switch {
	case err != nil:
		return reply, err
	case d == nil && tx.Manages():
		tx.At("addr").Fault("must be in a hosted mail domain")
	case !reaches(tx.Call, d):
		tx.At("addr").Deny("must be in a mail domain that the caller runs")
	}
	if err := tx.Err(); err != nil {
		return reply, err
	}
	if err := cmp.Or(d.takesAddresses(), liftHold(ctx, tx, address, "")); err != nil {
		return reply, err
	}
	err = cmp.Or(actions.CheckFree(ctx, tx, mailName(address), s.pipeline.EarliestNow()), checkListNames(ctx, from, address, backend.AddressForward))
	if errors.Is(err, accountserver.CodeConflict) {
		return reply, actions.ConflictAt("addr", "%s", actions.Public(err).Message)
	}
	if err := cmp.Or(err, checkLimit(ctx, from, counted{domain: d.Name}, 1)); err != nil {
		return reply, err
	}
	return api.ForwardReply{Forward: viewForward(forward)}, saveForward(ctx, tx, d, nil, &forward)
}

func updateForward(ctx context.Context, tx *actions.Tx, request *api.ForwardSetRequest) (reply api.ForwardReply, err error) {
	targets := targetsOf(tx.Call, request.Targets)
	before, d, err := findForward(ctx, tx.Call, tx, request.Addr)
	if before == nil {
		return reply, cmp.Or(err, tx.Hidden("forward"))
	}
	after := *before
	after.Targets = targets
	return api.ForwardReply{Forward: viewForward(after)}, saveForward(ctx, tx, d, before, &after)
}

func deleteForward(ctx context.Context, tx *actions.Tx, request *api.AddrRequest) (none api.Empty, err error) {
	before, d, err := findForward(ctx, tx.Call, tx, request.Addr)
	if before == nil {
		return none, err
	}
	if _, err := tx.Forwards().Delete(ctx, backend.ForwardFilter{Address: &before.Address}); err != nil {
		return none, err
	}
	return none, recordForward(ctx, tx, d, before, nil)
}

// saveForward takes nil as before for a new forward.
func saveForward(ctx context.Context, tx *actions.Tx, d *domain, before, after *backend.Forward) error {
	if err := tx.Forwards().Put(ctx, after); err != nil {
		return err
	}
	if err := recordForward(ctx, tx, d, before, after); err != nil {
		return err
	}
	return checkRoutes(ctx, inTransaction(tx), after.Address)
}

// recordForward takes nil for no forward.
func recordForward(ctx context.Context, tx *actions.Tx, d *domain, before, after *backend.Forward) error {
	view := func(f *backend.Forward) *api.Forward {
		if f == nil {
			return nil
		}
		return new(viewForward(*f))
	}
	address := cmp.Or(after, before).Address
	actions.Note(tx, actions.Subject{Object: "forward:" + address, Tenant: d.Tenant}, view(before), view(after))
	tx.Invalidate(addressTag(address))
	none := new(backend.Forward)
	if err := access.SetRoutes(ctx, tx, address, cmp.Or(before, none).Targets.V, cmp.Or(after, none).Targets.V); err != nil {
		return err
	}
	return reindex(ctx, tx, forwardRows(before), forwardRows(after))
}

func (s *Service) getForward(ctx context.Context, c *actions.Call, request *api.AddrRequest) (reply api.ForwardReply, err error) {
	forward, _, err := findForward(ctx, c, s.pipeline.Read(), request.Addr)
	if forward == nil {
		return reply, cmp.Or(err, c.Hidden("forward"))
	}
	return api.ForwardReply{Forward: viewForward(*forward)}, nil
}

func (s *Service) listForwards(ctx context.Context, c *actions.Call, request *api.ForwardListRequest) (reply api.ForwardListReply, err error) {
	page, tenants, tables := c.Page(request.Page), c.Tenants(request.Tenant), s.pipeline.Read()
	only := c.At("domain").Optional(request.Domain, validators.Domain)
	// groups are the lists of domains to ask for. A nil one is all of them.
	groups := [][]string{nil}
	if tenants != nil {
		rows, err := tables.MailDomains().List(ctx, backend.MailDomainFilter{Tenants: tenants, Name: backend.Given(only)}, backend.Span{})
		if err != nil {
			return reply, err
		}
		names := make([]string, len(rows))
		for i, row := range rows {
			names[i] = row.Name
		}
		groups = slices.Collect(slices.Chunk(names, domainsAtOnce))
	} else if only != "" {
		groups[0] = []string{only}
	}
	var found []backend.Forward
	for _, domains := range groups {
		more, err := tables.Forwards().List(ctx, backend.ForwardFilter{Domains: domains, After: page.After}, page.Span())
		if err != nil {
			return reply, err
		}
		found = append(found, more...)
		slices.SortFunc(found, func(a, b backend.Forward) int { return cmp.Compare(a.Address, b.Address) })
		found = found[:min(len(found), page.Span().Limit)]
	}
	reply.Forwards, reply.More = actions.Paginate(page, found, func(f backend.Forward) string { return f.Address }, viewForward)
	return reply, nil
}
