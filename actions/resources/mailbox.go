package resources

import (
	"cmp"
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxAliases = 1000

func (s *Service) applyMailbox(d Draft) {
	settings := &d.Resource.Settings
	settings.Email = cmp.Or(settings.Email, &accountserver.Mailbox{Maildir: defaultMaildir(d.Resource.Name), QuotaLimit: s.defaultQuota(d)})
	mailbox, changes := settings.Email, cmp.Or(d.Changes.Email, &api.MailboxChanges{})
	d.setDerived("maildir", &mailbox.Maildir, changes.Maildir, validators.Maildir)
	if d.notForOwner("quota_limit", changes.QuotaLimit != nil) {
		if mailbox.QuotaLimit = *changes.QuotaLimit; mailbox.QuotaLimit < 0 {
			d.Field.At("quota_limit").Fault("must not be negative")
		}
	}
	applyRouting(d, mailbox, changes)
	if changes.Aliases == nil {
		return
	}
	had := mailbox.Aliases
	mailbox.Aliases = nil
	for i, given := range changes.Aliases[:min(len(changes.Aliases), maxAliases+1)] {
		// An alias that is kept stays good, also if the rules have changed since.
		alias := validators.Fold(given)
		if !slices.Contains(had, alias) {
			alias = d.Field.At("aliases").Index(i).Take(d.Rules.MailAddress(given))
		}
		mailbox.Aliases = append(mailbox.Aliases, alias)
	}
	if len(mailbox.Aliases) > len(had) {
		s.checkAliasCount(d.Call, d.Field.At("aliases"), d.Owner)
	}
}

func (s *Service) checkAliasCount(c *actions.Call, field actions.Field, owner *backend.Account) {
	count := 0
	for _, r := range owner.Resources {
		if r.Settings.Email != nil {
			count += len(r.Settings.Email.Aliases)
		}
	}
	if count > maxAliases {
		field.Fault("would give the user more than %d aliases", maxAliases)
	}
	s.checkOwnerLimit(c, field, "alias", count)
}

func editMailbox(tx *actions.Tx, id string) (*accountserver.Mailbox, error) {
	r, err := editResource(tx, id)
	if err != nil {
		return nil, err
	}
	if r.Settings.Email == nil {
		tx.At("resource_id").Fault("is a resource of type %s, not a mailbox", r.Type)
	}
	return r.Settings.Email, tx.Err()
}

func (s *Service) addAlias(ctx context.Context, tx *actions.Tx, request *api.AliasRequest) (api.ResourceReply, error) {
	alias := tx.At("addr").Take(tx.Rules.MailAddress(request.Addr))
	mailbox, err := editMailbox(tx, request.ResourceID)
	if err != nil {
		return api.ResourceReply{}, err
	}
	mailbox.Aliases = append(mailbox.Aliases, alias)
	s.checkAliasCount(tx.Call, tx.At("addr"), tx.Account)
	return s.saved(ctx, tx, request.ResourceID)
}

func (s *Service) deleteAlias(ctx context.Context, tx *actions.Tx, request *api.AliasRequest) (api.ResourceReply, error) {
	mailbox, err := editMailbox(tx, request.ResourceID)
	if err != nil {
		return api.ResourceReply{}, err
	}
	i := slices.Index(mailbox.Aliases, validators.Fold(request.Addr))
	if i < 0 {
		return api.ResourceReply{}, accountserver.CodeNotFound.Errorf("the mailbox has no such alias")
	}
	mailbox.Aliases = slices.Delete(mailbox.Aliases, i, i+1)
	return s.saved(ctx, tx, request.ResourceID)
}
