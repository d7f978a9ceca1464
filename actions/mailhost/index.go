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

// indexRows is the part of both indexes that an account or a forward accounts for.
type indexRows struct {
	addresses map[string]backend.HostedAddress
	senders   []backend.MailSender
}

func (rows *indexRows) addAddress(address string, kind backend.AddressKind, resourceID, username string) {
	if rows.addresses == nil {
		rows.addresses = map[string]backend.HostedAddress{}
	}
	rows.addresses[address] = backend.HostedAddress{
		Address: address, Domain: domainOf(address), Kind: kind, Bucket: bucketOf(hashOf(address)), ResourceID: resourceID, Username: username,
	}
}

func accountRows(account *backend.Account) (rows indexRows) {
	for address, r := range addressesOf(account) {
		rows.addAddress(address, kindOf(address, r), r.ID, account.Name)
		if mailbox := mailboxOf(r, address); mailbox != nil {
			for _, other := range mailbox.SendAs {
				rows.senders = append(rows.senders, backend.MailSender{Address: other, Mailbox: address, Domain: domainOf(other)})
			}
		}
	}
	return rows
}

// forwardRows takes nil for no forward.
func forwardRows(forward *backend.Forward) (rows indexRows) {
	if forward != nil {
		rows.addAddress(forward.Address, backend.AddressForward, "", "")
	}
	return rows
}

// reindex stores the difference, and drops what the caches have of it.
func reindex(ctx context.Context, tx *actions.Tx, before, after indexRows) error {
	for address, row := range before.addresses {
		if _, stays := after.addresses[address]; !stays {
			tx.Invalidate(addressTag(address), bucketTag(row.Bucket))
			if _, err := tx.HostedAddresses().Delete(ctx, backend.HostedAddressFilter{Address: &address}); err != nil {
				return err
			}
		}
	}
	var changed []backend.HostedAddress
	for address, row := range after.addresses {
		if before.addresses[address] != row {
			tx.Invalidate(addressTag(address), bucketTag(row.Bucket))
			changed = append(changed, row)
		}
	}
	if err := insertOrUpdate(ctx, tx.HostedAddresses(), changed...); err != nil {
		return err
	}
	return reindexSenders(ctx, tx, before.senders, after.senders)
}

func reindexSenders(ctx context.Context, tx *actions.Tx, before, after []backend.MailSender) error {
	gone := map[backend.MailSender]bool{}
	for _, sender := range before {
		gone[sender] = true
	}
	for _, sender := range after {
		if gone[sender] {
			delete(gone, sender)
			continue
		}
		tx.Invalidate(addressTag(sender.Address))
		if err := insertOrUpdate(ctx, tx.MailSenders(), sender); err != nil {
			return err
		}
	}
	for sender := range gone {
		tx.Invalidate(addressTag(sender.Address))
		if _, err := tx.MailSenders().Delete(ctx, backend.MailSenderFilter{Address: &sender.Address, Mailbox: &sender.Mailbox}); err != nil {
			return err
		}
	}
	return nil
}

// insertOrUpdate is Put with fewer statements for rows that are new, as nearly all are.
func insertOrUpdate[Row, Filter any](ctx context.Context, table backend.Table[Row, Filter], rows ...Row) error {
	if err := table.InsertAll(ctx, rows); !errors.Is(err, backend.ErrDuplicate) {
		return err
	}
	for i := range rows {
		if err := table.Put(ctx, &rows[i]); err != nil {
			return err
		}
	}
	return nil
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

// tryBuildIndex lets the server start while a directory is down. The timer tries again.
func (s *Service) tryBuildIndex(ctx context.Context) error {
	if err := s.buildIndex(ctx); err != nil {
		s.pipeline.Log.Warn("the mail addresses could not be indexed yet", "error", err)
	}
	return nil
}

// indexPageAfter returns the name of the page's last user, or "" if no page follows.
func indexPageAfter(ctx context.Context, tx *actions.Tx, after string) (string, error) {
	accounts, err := tx.Accounts().Search(ctx, backend.AccountQuery{After: after, Limit: indexPage})
	if err != nil {
		return "", err
	}
	// No earlier release stored a send_as, and nothing is cached that these rows would change.
	for _, account := range accounts {
		for _, row := range accountRows(account).addresses {
			if err := insertOrUpdate(ctx, tx.HostedAddresses(), row); err != nil {
				return "", err
			}
		}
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
