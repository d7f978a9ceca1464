package mailhost

import (
	"context"
	"errors"
	"maps"
	"slices"

	"accountserver/actions"
	"accountserver/backend"
)

const (
	// indexedSetting is there once the index has the addresses of every account.
	indexedSetting = "mail_addresses_indexed"
	indexPage      = 500
)

// addressesOf returns the mailbox or list of each address that an account has.
// The account may be nil.
func addressesOf(account *backend.Account) (addresses map[string]*backend.Resource) {
	for i := 0; account != nil && i < len(account.Resources); i++ {
		r := &account.Resources[i]
		if r.Settings.Email == nil && r.Settings.List == nil {
			continue
		}
		if addresses == nil {
			addresses = map[string]*backend.Resource{}
		}
		for _, name := range r.Names() {
			addresses[name.Value] = r
		}
	}
	return addresses
}

func kindOf(address string, r *backend.Resource) backend.AddressKind {
	switch {
	case r.Settings.List != nil:
		return backend.AddressList
	case r.Name == address:
		return backend.AddressMailbox
	}
	return backend.AddressAlias
}

// indexRows is the part of both indexes that an account, a forward or a catch-all accounts for.
type indexRows struct {
	addresses map[string]backend.HostedAddress
	links     map[backend.MailLink]bool
}

func (rows *indexRows) addAddress(address string, kind backend.AddressKind, resourceID, username string) {
	if rows.addresses == nil {
		rows.addresses = map[string]backend.HostedAddress{}
	}
	rows.addresses[address] = backend.HostedAddress{
		Address: address, Domain: domainOf(address), Kind: kind, Bucket: bucketOf(hashOf(address)), ResourceID: resourceID, Username: username,
	}
}

func (rows *indexRows) addLinks(kind backend.MailLinkKind, source string, addresses []string) {
	for _, address := range addresses {
		if rows.links == nil {
			rows.links = map[backend.MailLink]bool{}
		}
		rows.links[backend.MailLink{Address: withoutExtension(address), Kind: kind, Source: source, Domain: domainOf(address)}] = true
	}
}

func accountRows(account *backend.Account) (rows indexRows) {
	for address, r := range addressesOf(account) {
		kind := kindOf(address, r)
		switch rows.addAddress(address, kind, r.ID, account.Name); kind {
		case backend.AddressMailbox:
			rows.addLinks(backend.LinkTarget, address, r.Settings.Email.ForwardTo)
			rows.addLinks(backend.LinkSender, address, r.Settings.Email.SendAs)
		case backend.AddressList:
			rows.addLinks(backend.LinkTarget, address, r.Settings.List.Members)
			for _, further := range furtherAddresses(address) {
				rows.addLinks(backend.LinkTarget, further, r.Settings.List.Admins)
			}
		}
	}
	return rows
}

// forwardRows takes nil for no forward.
func forwardRows(forward *backend.Forward) (rows indexRows) {
	if forward != nil {
		rows.addAddress(forward.Address, backend.AddressForward, "", "")
		rows.addLinks(backend.LinkTarget, forward.Address, forward.Targets.V)
	}
	return rows
}

// catchAllRows takes nil for no domain.
func catchAllRows(row *backend.MailDomain) (rows indexRows) {
	if row != nil {
		rows.addLinks(backend.LinkTarget, "@"+row.Name, row.CatchAll.V)
	}
	return rows
}

// reindex stores the difference, and drops what the caches have of it.
func reindex(ctx context.Context, tx *actions.Tx, before, after indexRows) error {
	if err := writeIndex(ctx, tx, before, after); err != nil {
		return err
	}
	for _, pair := range [][2]indexRows{{before, after}, {after, before}} {
		for address, row := range pair[0].addresses {
			if pair[1].addresses[address] != row {
				tx.Invalidate(addressTag(address), bucketTag(row.Bucket))
			}
		}
		for link := range pair[0].links {
			if link.Kind == backend.LinkSender && !pair[1].links[link] {
				tx.Invalidate(addressTag(link.Address))
			}
		}
	}
	return nil
}

func writeIndex(ctx context.Context, tables backend.Tables, before, after indexRows) (err error) {
	for address := range before.addresses {
		if _, stays := after.addresses[address]; !stays && err == nil {
			_, err = tables.HostedAddresses().Delete(ctx, backend.HostedAddressFilter{Address: &address})
		}
	}
	for address, row := range after.addresses {
		if before.addresses[address] != row && err == nil {
			err = insertOrUpdate(ctx, tables.HostedAddresses(), &row)
		}
	}
	for link := range before.links {
		if !after.links[link] && err == nil {
			_, err = tables.MailLinks().Delete(ctx, backend.MailLinkFilter{Address: &link.Address, Kind: &link.Kind, Source: &link.Source})
		}
	}
	for link := range after.links {
		if !before.links[link] && err == nil {
			err = insertOrUpdate(ctx, tables.MailLinks(), &link)
		}
	}
	return err
}

// insertOrUpdate is Put with one statement less for a row that is new, as nearly all are.
func insertOrUpdate[Row, Filter any](ctx context.Context, table backend.Table[Row, Filter], row *Row) error {
	if err := table.Insert(ctx, row); !errors.Is(err, backend.ErrDuplicate) {
		return err
	}
	return table.Update(ctx, row)
}

// linkSources lists what names an address, in order.
func linkSources(ctx context.Context, tables backend.Tables, kind backend.MailLinkKind, address string, limit int) ([]string, error) {
	links, err := tables.MailLinks().List(ctx, backend.MailLinkFilter{Address: &address, Kind: &kind}, backend.Span{Limit: limit})
	sources := make([]string, len(links))
	for i, link := range links {
		sources[i] = link.Source
	}
	return sources, err
}

func isIndexed(ctx context.Context, tables backend.Tables) (bool, error) {
	setting, err := backend.OrNil(tables.Settings().Get(ctx, backend.SettingFilter{Name: new(indexedSetting)}))
	return setting != nil, err
}

// buildIndex adds the accounts that are older than the index, a page to a
// transaction. The hook keeps it up to date meanwhile, and from then on.
func (s *Service) buildIndex(ctx context.Context) error {
	done, err := isIndexed(ctx, s.pipeline.Read())
	for after := ""; !done && err == nil; {
		var last string
		err = s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) (err error) {
			last, err = indexPageAfter(ctx, tx, after)
			return err
		})
		after, done = last, last == ""
	}
	return err
}

// indexPageAfter returns the name of the page's last user, or "" if no page follows.
func indexPageAfter(ctx context.Context, tx *actions.Tx, after string) (string, error) {
	accounts, err := tx.Accounts().Search(ctx, backend.AccountQuery{After: after, Limit: indexPage})
	for i := 0; i < len(accounts) && err == nil; i++ {
		err = writeIndex(ctx, tx, indexRows{}, accountRows(accounts[i]))
	}
	if err != nil {
		return "", err
	}
	if len(accounts) == indexPage {
		return accounts[indexPage-1].Name, nil
	}
	if after != "" || len(accounts) > 0 {
		tx.Invalidate(domainsTag)
	}
	return "", tx.Settings().Put(ctx, &backend.Setting{Name: indexedSetting, Value: "true"})
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
