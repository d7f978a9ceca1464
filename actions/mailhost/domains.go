package mailhost

import (
	"cmp"
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	// maxDomains bounds the set that every node keeps in memory.
	maxDomains          = 100_000
	maxAliasDomains     = 100
	maxCatchAll         = 20
	maxDescriptionChars = 1000
)

func viewDomain(d *domain) api.MailDomain {
	return api.MailDomain{
		Name: d.Name, Source: d.source, Tenant: d.Tenant, Description: d.Description, Open: d.Open, Disabled: d.Disabled, Suspended: d.Suspended,
		CatchAll: d.CatchAll.V, AliasOf: d.AliasOf, MaxMailboxes: d.MaxMailboxes, MaxAliases: d.MaxAliases,
		DefaultQuota: d.DefaultQuota, MaxQuota: d.MaxQuota, CreatedAt: d.CreatedAt.Std(),
	}
}

// viewStored takes nil for no domain.
func viewStored(row *backend.MailDomain) *api.MailDomain {
	if row == nil {
		return nil
	}
	return new(viewDomain(&domain{*row, api.MailDomainStored}))
}

// reaches reports whether the caller holds the call's permission over the domain.
func reaches(c *actions.Call, d *domain) bool {
	return d != nil && c.Caller.Can(c.Descriptor.Access.Permission, d.Tenant)
}

// namedDomain returns the domain of a request's field name, or nil if it is not hosted.
func namedDomain(ctx context.Context, c *actions.Call, from source, name string) (*domain, error) {
	name = c.At("name").Take(validators.Domain(name))
	if err := c.Err(); err != nil {
		return nil, err
	}
	return from.domain(ctx, name)
}

func (d *domain) mustBeStored() error {
	switch d.source {
	case api.MailDomainConfigured:
		return actions.ConflictAt("name", "the domain %s is in available_domains. Take it out there first: its addresses go on working meanwhile", d.Name)
	case api.MailDomainRetired:
		return actions.ConflictAt("name", "the domain %s has left available_domains, and still has addresses: store it with mail_domain/create, or delete them", d.Name)
	}
	return nil
}

func createDomain(ctx context.Context, tx *actions.Tx, request *api.MailDomainSetRequest) (reply api.MailDomainReply, err error) {
	row := backend.MailDomain{Name: tx.At("name").Take(validators.Domain(request.Name)), CreatedAt: backend.TimeOf(tx.Now)}
	applySettings(tx.Call, &row, request)
	switch d, err := namedDomain(ctx, tx.Call, inTransaction(tx), request.Name); {
	case err != nil:
		return reply, err
	case d != nil && d.source == api.MailDomainStored:
		return reply, actions.ConflictAt("name", "the domain %s is taken", d.Name)
	case d != nil && d.source == api.MailDomainConfigured:
		return reply, d.mustBeStored()
	}
	if count, err := tx.MailDomains().Count(ctx, backend.MailDomainFilter{}); err != nil {
		return reply, err
	} else if count >= maxDomains {
		return reply, actions.ServerConflict("the server has %d mail domains, which is the limit", maxDomains)
	}
	return api.MailDomainReply{Domain: *viewStored(&row)}, saveDomain(ctx, tx, nil, &row)
}

func updateDomain(ctx context.Context, tx *actions.Tx, request *api.MailDomainSetRequest) (reply api.MailDomainReply, err error) {
	d, err := namedDomain(ctx, tx.Call, inTransaction(tx), request.Name)
	if err != nil {
		return reply, err
	}
	if !reaches(tx.Call, d) {
		return reply, tx.Hidden("mail domain")
	}
	if err := d.mustBeStored(); err != nil {
		return reply, err
	}
	row := d.MailDomain
	applySettings(tx.Call, &row, request)
	return api.MailDomainReply{Domain: *viewStored(&row)}, saveDomain(ctx, tx, &d.MailDomain, &row)
}

func deleteDomain(ctx context.Context, tx *actions.Tx, request *api.MailDomainRequest) (none api.Empty, err error) {
	d, err := namedDomain(ctx, tx.Call, inTransaction(tx), request.Name)
	if d == nil {
		return none, err
	}
	if err := cmp.Or(d.mustBeStored(), checkUnused(ctx, tx, "name", d.Name)); err != nil {
		return none, err
	}
	if _, err := tx.MailDomains().Delete(ctx, backend.MailDomainFilter{Name: &d.Name}); err != nil {
		return none, err
	}
	return none, recordDomain(ctx, tx, &d.MailDomain, nil)
}

// saveDomain takes nil as before for a new domain.
func saveDomain(ctx context.Context, tx *actions.Tx, before, after *backend.MailDomain) error {
	old := cmp.Or(before, new(backend.MailDomain))
	if after.Tenant != old.Tenant && after.Tenant != "" {
		if count, err := tx.TenantRows().Count(ctx, backend.TenantFilter{Name: &after.Tenant}); err != nil {
			return err
		} else if count == 0 {
			tx.At("tenant").Fault("is not a tenant: make it with tenant/create")
		}
	}
	if err := tx.Err(); err != nil {
		return err
	}
	if after.AliasOf != old.AliasOf && after.AliasOf != "" {
		if err := checkAliasOf(ctx, tx, after); err != nil {
			return err
		}
	}
	if err := tx.MailDomains().Put(ctx, after); err != nil {
		return err
	}
	if err := recordDomain(ctx, tx, before, after); err != nil {
		return err
	}
	if before != nil && old.AliasOf == after.AliasOf && slices.Equal(old.CatchAll.V, after.CatchAll.V) {
		return nil
	}
	return checkDomainRoutes(ctx, tx, after.Name)
}

// recordDomain takes nil for no domain.
func recordDomain(ctx context.Context, tx *actions.Tx, before, after *backend.MailDomain) error {
	row := cmp.Or(after, before)
	subject, old, current := actions.Subject{Object: "mail_domain:" + row.Name, Tenant: row.Tenant}, viewStored(before), viewStored(after)
	if old != nil && current != nil && old.Tenant != current.Tenant {
		// Each tenant's readers see the domain come or go, and nothing of the other.
		actions.Note(tx, actions.Subject{Object: subject.Object, Tenant: old.Tenant}, old, nil)
		old = nil
	}
	actions.Note(tx, subject, old, current)
	tx.Invalidate(domainsTag)
	return access.SetRoutes(ctx, tx, "@"+row.Name, routesOf(before), routesOf(after))
}

// routesOf returns where the mail goes that no address of the domain takes. It takes nil for no domain.
func routesOf(row *backend.MailDomain) []string {
	switch {
	case row == nil:
		return nil
	case row.AliasOf != "":
		return []string{"@" + row.AliasOf}
	}
	return row.CatchAll.V
}
