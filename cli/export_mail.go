package cli

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/api"
	"accountserver/cli/importer"
	"accountserver/client"
)

// writeMailDomains leaves out the configured ones, and puts each alias domain after
// the one that it repeats.
func (e *exportRun) writeMailDomains(ctx context.Context, c *client.Client, w importer.Writer) error {
	var plain, aliases []api.MailDomain
	for page, err := range client.Pages(ctx, c, api.MailDomainList, api.MailDomainListRequest{Tenant: e.tenant, Page: api.Page{Limit: maxPage}}) {
		if errors.Is(err, accountserver.CodeForbidden) {
			e.withheld = append(e.withheld, "mail domains")
			return nil
		} else if err != nil {
			return callError{error: err, call: api.MailDomainList.Descriptor}
		}
		for _, domain := range page.Domains {
			if domain.AliasOf != "" {
				aliases = append(aliases, domain)
			} else if domain.Source != api.MailDomainConfigured {
				plain = append(plain, domain)
			}
		}
	}
	for _, domain := range append(plain, aliases...) {
		if err := w.WriteMail(api.PortableMail{Domain: new(domain.Portable())}); err != nil {
			return err
		}
	}
	return nil
}

func (e *exportRun) writeForwards(ctx context.Context, c *client.Client, w importer.Writer) error {
	for page, err := range client.Pages(ctx, c, api.ForwardList, api.ForwardListRequest{Tenant: e.tenant, Page: api.Page{Limit: maxPage}}) {
		if errors.Is(err, accountserver.CodeForbidden) {
			e.withheld = append(e.withheld, "forwards")
			return nil
		} else if err != nil {
			return callError{error: err, call: api.ForwardList.Descriptor}
		}
		for _, forward := range page.Forwards {
			if err := w.WriteMail(api.PortableMail{Forward: &api.ForwardSetRequest{Addr: forward.Addr, Targets: forward.Targets}}); err != nil {
				return err
			}
		}
	}
	return nil
}
