package resources

import (
	"cmp"
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/validators"
)

// The limits on the addresses that one mailbox or list names.
const (
	maxForwardTargets = 20
	maxSendAs         = 100
	maxListMembers    = 1000
)

// MailHost is the topic that keeps the mail domains, and judges each new address
// inside its transaction.
type MailHost interface {
	// StoredDomains returns the domains that were made by calls. The map is shared.
	StoredDomains(ctx context.Context) (map[string]validators.MailDomain, error)
	// CheckAvailable returns conflict or forbidden if the caller could not make a
	// mailbox or a list of this canonical address, for a reason other than a holder.
	CheckAvailable(ctx context.Context, c *actions.Call, kind accountserver.ResourceType, address string) error
}

// LoadDomains lets the call's rules accept addresses in the stored mail domains.
// It must come before Add, and outside the transaction.
func (s *Service) LoadDomains(ctx context.Context, c *actions.Call) error {
	if s.options.MailHost == nil {
		return nil
	}
	stored, err := s.options.MailHost.StoredDomains(ctx)
	c.Rules = c.Rules.WithMailDomains(stored)
	return err
}

// handleWithDomains is actions.HandleWrite for a write that may bring a new address.
func handleWithDomains[Request, Reply any](s *Service, call api.Call[Request, Reply], change func(context.Context, *actions.Tx, *Request) (Reply, error)) {
	actions.HandleSlowWrite(s.pipeline, call, func(ctx context.Context, c *actions.Call, request *Request) (actions.Change[Reply], error) {
		return func(ctx context.Context, tx *actions.Tx) (Reply, error) { return change(ctx, tx, request) }, s.LoadDomains(ctx, c)
	})
}

// defaultQuota is the quota of a new mailbox: its domain's, or else the server's,
// and never more than the domain allows.
func (s *Service) defaultQuota(d Draft) int64 {
	domain := d.Rules.MailDomainOf(d.Resource.Name)
	quota := cmp.Or(domain.DefaultQuota, s.options.DefaultMailQuota, domain.MaxQuota)
	return min(quota, cmp.Or(domain.MaxQuota, quota))
}

// applyRouting sets where a mailbox's mail goes, and what it may send.
func applyRouting(d Draft, mailbox *accountserver.Mailbox, changes *api.MailboxChanges) {
	if changes.ForwardTo != nil {
		mailbox.ForwardTo = d.Field.At("forward_to").Addresses(changes.ForwardTo, maxForwardTargets)
	}
	if changes.KeepCopy != nil {
		mailbox.KeepCopy = *changes.KeepCopy
	}
	if d.notForOwner("send_as", changes.SendAs != nil) {
		mailbox.SendAs = d.Field.At("send_as").Addresses(changes.SendAs, maxSendAs)
	}
	if d.notForOwner("send_disabled", changes.SendDisabled != nil) {
		mailbox.SendDisabled = *changes.SendDisabled
	}
	if d.notForOwner("receive_disabled", changes.ReceiveDisabled != nil) {
		mailbox.ReceiveDisabled = *changes.ReceiveDisabled
	}
}
