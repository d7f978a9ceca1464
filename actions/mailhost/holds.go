package mailhost

import (
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// spaceUsedMaildir has the maildirs that a deleted mailbox left behind. Its name
// is stored, within digests.
const spaceUsedMaildir backend.Space = "used_maildir"

// ownHoldPrefix marks the hold on an address whose user is still there. It is stored.
const ownHoldPrefix = "of:"

func ownHold(userID string) string { return ownHoldPrefix + secrets.Digest(userID)[:40] }

// followAccount keeps the index in step with an account, and sees to it that the
// next holder of an address gets none of the last one's mail.
func (s *Service) followAccount(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	had, has := addressesOf(before), addressesOf(after)
	if len(had)+len(has) == 0 {
		return nil
	}
	for address, r := range had {
		if gone := after == nil || after.Resource(r.ID) == nil; gone || address == r.Name && after.Resource(r.ID).Name != address {
			if err := s.leave(ctx, tx, before, after != nil && has[address] == nil && !tx.Transferred(r.ID), address, r); err != nil {
				return err
			}
		}
	}
	if err := checkMaildirsInBulk(ctx, tx, had, has); err != nil {
		return err
	}
	for address, r := range has {
		var err error
		if had[address] == nil {
			err = liftHold(ctx, tx, address, after.ID)
		}
		if err == nil && kindOf(address, r) == backend.AddressMailbox && (before == nil || before.Resource(r.ID) == nil) {
			if tx.Transferred(r.ID) {
				// Both users have now used the maildir, so neither gets it for another mailbox.
				err = reserveMaildir(ctx, tx, after, address, r.Settings.Email.Maildir)
			} else {
				err = chooseMaildir(ctx, tx, after, r)
			}
		}
		if err != nil {
			return err
		}
	}
	return reindex(ctx, tx, accountRows(before), accountRows(after))
}

// leave follows an address of a mailbox or list that is deleted, renamed or given away.
// The pipeline holds back those of a deleted user.
func (s *Service) leave(ctx context.Context, tx *actions.Tx, account *backend.Account, hold bool, address string, r *backend.Resource) error {
	if hold && s.options.NameHold > 0 {
		row := backend.Hold{Name: actions.HoldDigest(mailName(address)), Owner: ownHold(account.ID), ExpiresAt: backend.TimeOf(s.pipeline.LatestNow(tx.Now).Add(s.options.NameHold))}
		if err := tx.Holds().Put(ctx, &row); err != nil {
			return err
		}
	}
	mailbox := mailboxOf(r, address)
	if mailbox == nil {
		return nil
	}
	return reserveMaildir(ctx, tx, account, address, mailbox.Maildir)
}

func reserveMaildir(ctx context.Context, tx *actions.Tx, account *backend.Account, address, maildir string) error {
	// An absolute path may name the very folder that the address leads to.
	if local, name := split(address); strings.HasSuffix(strings.TrimRight(maildir, "/"), "/"+name+"/"+local) {
		maildir = name + "/" + local
	}
	return tx.Reserve(ctx, backend.Name{Space: spaceUsedMaildir, Value: maildir}, account.ID)
}

// liftHold ends the hold on a deleted mailbox's address if it goes back to its own
// user, or if an administrator of its domain gives it away. userID is "" for a forward.
func liftHold(ctx context.Context, tx *actions.Tx, address, userID string) error {
	if tx.KnownFree(mailName(address)) {
		return nil
	}
	filter := backend.HoldFilter{Name: new(actions.HoldDigest(mailName(address)))}
	hold, err := backend.OrNil(tx.Holds().Get(ctx, filter))
	if hold == nil || !strings.HasPrefix(hold.Owner, ownHoldPrefix) {
		return err
	}
	if hold.Owner != ownHold(userID) {
		d, err := inTransaction(tx).domain(ctx, domainOf(address))
		if d == nil || !tx.Caller.Can(accountserver.PermissionAdmin, d.Tenant) {
			return err
		}
	}
	_, err = tx.Holds().Delete(ctx, filter)
	return err
}

// chooseMaildir gives a new mailbox another maildir if the one that its address
// leads to may still hold another user's mail. No address has a "+", so no other
// mailbox is given the new one.
func chooseMaildir(ctx context.Context, tx *actions.Tx, account *backend.Account, r *backend.Resource) error {
	mailbox := r.Settings.Email
	if local, name := split(r.Name); mailbox.Maildir != name+"/"+local {
		return nil
	}
	derived := backend.Name{Space: spaceUsedMaildir, Value: mailbox.Maildir}
	if tx.KnownFree(derived) {
		return nil
	}
	if used, err := actions.ReservedAgainst(ctx, tx, derived, ""); !used || err != nil {
		return err
	}
	// A user gets back what its deleted mailbox left, but not what a renamed one still has.
	for _, maildir := range []string{derived.Value, derived.Value + "+" + secrets.Digest(account.ID)[:16]} {
		others, err := actions.ReservedAgainst(ctx, tx, backend.Name{Space: spaceUsedMaildir, Value: maildir}, account.ID)
		inUse := slices.ContainsFunc(account.Resources, func(other backend.Resource) bool {
			return other.ID != r.ID && other.Settings.Email != nil && other.Settings.Email.Maildir == maildir
		})
		if mailbox.Maildir = maildir; !others && !inUse || err != nil {
			return err
		}
	}
	mailbox.Maildir = derived.Value + "+" + secrets.Digest(r.ID)[:16]
	return nil
}

// checkMaildirsInBulk spares chooseMaildir a query for each of many new mailboxes.
func checkMaildirsInBulk(ctx context.Context, tx *actions.Tx, had, has map[string]*backend.Resource) error {
	var maildirs []backend.Name
	for address, r := range has {
		if mailbox := mailboxOf(r, address); mailbox != nil && had[address] == nil {
			maildirs = append(maildirs, backend.Name{Space: spaceUsedMaildir, Value: mailbox.Maildir})
		}
	}
	if len(maildirs) < 2 {
		return nil
	}
	return tx.CheckReservationsInBulk(ctx, maildirs)
}
