// Package resources manages what users own.
package resources

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
)

// Options is what a Service is made from.
type Options struct {
	// OwnerLimits is how many resources of a type, or how many aliases under the
	// key "alias", a user may have before it can add no more by itself.
	OwnerLimits      map[string]int
	DefaultMailQuota int64
	// MailHost is nil where only the configured domains are hosted.
	MailHost MailHost
}

// Service serves the calls on resources. A resource is part of its owner's
// account, so a change to one is a change to the account. What differs between
// types is in a Kind, which another topic may add from its constructor.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	kinds    map[accountserver.ResourceType]Kind
}

// New adds the calls and the hooks on accounts to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	s.kinds = s.builtInKinds()
	p.OnAccountChange(actions.Guard, "resources", guardLocations)
	p.OnAccountChange(actions.React, "folders", followFolders)
	p.OnAccountChange(actions.React, "resources", reserveLocations)
	actions.HandleSlowWrite(p, api.ResourceCreate, s.prepareCreate)
	actions.HandleRead(p, api.ResourceGet, s.get)
	actions.HandleRead(p, api.ResourceSearch, s.search)
	actions.HandleRead(p, api.ResourceCheckAvailability, s.checkAvailability)
	handleWithDomains(s, api.ResourceUpdate, s.update)
	actions.HandleWrite(p, api.ResourceSetStatus, s.setStatus)
	actions.HandleWrite(p, api.ResourceMove, s.move)
	actions.HandleSlowWrite(p, api.ResourceRename, s.prepareRename)
	handleWithDomains(s, api.ResourceTransfer, s.transfer)
	actions.HandleWrite(p, api.ResourceDelete, remove)
	handleWithDomains(s, api.ResourceEmailAddAlias, s.addAlias)
	actions.HandleWrite(p, api.ResourceEmailDeleteAlias, s.deleteAlias)
	return s
}

// OwnerLimit returns how many resources of a type a user may have before it can add no more by itself.
func (s *Service) OwnerLimit(kind accountserver.ResourceType) int {
	return s.options.OwnerLimits[string(kind)]
}

func (s *Service) show(ctx context.Context, tables backend.Tables, r *accountserver.Resource) error {
	if show := s.kinds[r.Type].Show; show != nil {
		return show(ctx, tables, r)
	}
	return nil
}

func (s *Service) view(ctx context.Context, tables backend.Tables, account *backend.Account, id string) (api.ResourceReply, error) {
	reply := api.ResourceReply{Resource: actions.ViewResource(account.Resource(id)), Owner: account.Name, Version: account.Version}
	err := s.show(ctx, tables, &reply.Resource)
	return reply, err
}

func (s *Service) get(ctx context.Context, c *actions.Call, request *api.ResourceRequest) (api.ResourceReply, error) {
	return s.view(ctx, s.pipeline.Read(), c.Account, request.ResourceID)
}

func (s *Service) checkAvailability(ctx context.Context, c *actions.Call, request *api.ResourceCheckAvailabilityRequest) (reply api.ResourceCheckAvailabilityReply, err error) {
	kind, ok := s.kind(c.At("type"), request.Type)
	if !ok {
		return reply, c.Err()
	}
	if err := s.LoadDomains(ctx, c); err != nil {
		return reply, err
	}
	if name, unfit := kind.Name(c.Rules, nil, request.Name); unfit != nil {
		reply.Reason = "the name " + unfit.Error()
	} else {
		err = s.checkFree(ctx, c, kind, &backend.Resource{Type: request.Type, Name: name})
	}
	if errors.Is(err, accountserver.CodeConflict) || errors.Is(err, accountserver.CodeForbidden) {
		reply.Reason, err = actions.Public(err).Message, nil
	}
	reply.Available = reply.Reason == ""
	return reply, err
}

func (s *Service) checkFree(ctx context.Context, c *actions.Call, kind Kind, r *backend.Resource) error {
	tables := s.pipeline.Read()
	name := backend.ResourceName(r.Type, r.Name)
	// This comes first, so that nobody learns which addresses exist in another's domain.
	if name.Space == backend.SpaceMail && s.options.MailHost != nil {
		if err := s.options.MailHost.CheckAvailable(ctx, c, r.Type, r.Name); err != nil {
			return err
		}
	}
	if name.Space == backend.SpaceMail && c.Rules.IsRoleAddress(r.Name) && !access.MayGiveRoleAddress(c) {
		return accountserver.CodeConflict.Errorf("the address %s speaks for its domain", r.Name)
	}
	if err := actions.CheckFree(ctx, tables, name, s.pipeline.EarliestNow()); err != nil {
		return err
	}
	if err := checkLocation(ctx, tables, r, c.Caller.UserID); err != nil || kind.Prepare == nil {
		return err
	}
	return kind.Prepare(ctx, []string{r.Name})
}
