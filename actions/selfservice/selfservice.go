// Package selfservice is what the operator may let users do for themselves: export
// their data, list their groups, renew their accounts and have them deleted.
package selfservice

import (
	"context"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/mail"
	"accountserver/actions/transfer"
	"accountserver/api"
	"accountserver/backend"
)

// Options is what a Service is made from.
type Options struct {
	Auth *auth.Service
	Mail *mail.Service
	// Export, ListGroups, Renew and Delete each allow one part.
	Export, ListGroups, Renew, Delete bool
	// Lifetime is how long a renewed user lasts. It is above 0 if Renew is set.
	Lifetime time.Duration
	// DeleteGrace is how long a user can change its mind.
	DeleteGrace time.Duration
}

// Service serves the calls, and deletes the users who asked for it.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	// exporting has room for one export, since each holds a user's whole history in memory.
	exporting chan struct{}
}

// New adds the calls to the pipeline, and the deleting if that is allowed.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options, exporting: make(chan struct{}, 1)}
	actions.HandleRead(p, api.UserExportOwn, s.export)
	actions.HandleRead(p, api.UserListOwnGroups, s.listGroups)
	actions.HandleWrite(p, api.UserRenewOwn, s.renew)
	actions.HandleSlowWrite(p, api.UserRequestDeletion, s.requestDeletion)
	actions.HandleRead(p, api.UserGetDeletion, s.getDeletion)
	actions.HandleWrite(p, api.UserCancelDeletion, cancelDeletion)
	p.OnAccountChange(actions.React, "selfservice", dropStaleDeletion)
	options.Auth.OnRevoke(withdraw)
	if options.Delete {
		p.Every(time.Minute, "delete users who asked for it", s.deleteDue)
	}
	return s
}

func errOff(key string) error {
	return accountserver.CodeForbidden.Errorf("users cannot do this for themselves on this server: self_service.%s is off", key)
}

// admit lets only the user itself through. Those who act for others have calls of
// their own, which ask for more permissions.
func admit(c *actions.Call, allowed bool, key string) error {
	switch {
	case !allowed:
		return errOff(key)
	case c.Caller.UserID != c.Account.ID:
		return accountserver.CodeForbidden.Errorf("only the user itself can make this call")
	}
	return nil
}

func (s *Service) export(ctx context.Context, c *actions.Call, _ *api.UserRequest) (none api.UserExportDataReply, err error) {
	if err := admit(c, s.options.Export, "export"); err != nil {
		return none, err
	}
	if !c.Caller.Lists(accountserver.PermissionAdmin) {
		return none, accountserver.CodeForbidden.Errorf("a credential that is narrowed cannot export its user's data: sign in")
	}
	select {
	case s.exporting <- struct{}{}:
		defer func() { <-s.exporting }()
	case <-ctx.Done():
		return none, ctx.Err()
	}
	return transfer.ExportOwn(backend.WithScan(ctx, true), s.pipeline.Read(), c.Account)
}

func (s *Service) listGroups(ctx context.Context, c *actions.Call, request *api.UserListOwnGroupsRequest) (reply api.UserListOwnGroupsReply, err error) {
	if err := admit(c, s.options.ListGroups, "list_groups"); err != nil {
		return reply, err
	}
	page, tables := c.Page(request.Page), s.pipeline.Read()
	memberships, err := tables.Members().List(ctx, backend.MemberFilter{UserID: &c.Account.ID}, backend.Span{})
	if err != nil || len(memberships) == 0 {
		return reply, err
	}
	filter := backend.GroupFilter{After: page.After, Disabled: new(false)}
	for _, member := range memberships {
		filter.IDs = append(filter.IDs, member.GroupID)
	}
	groups, err := tables.Groups().List(ctx, filter, page.Span())
	reply.Groups, reply.More = actions.Paginate(page, groups, func(g backend.Group) string { return g.Name }, func(g backend.Group) api.OwnGroup {
		return api.OwnGroup{Name: g.Name, Description: g.Description}
	})
	return reply, err
}

// renew never brings the end nearer, and gives none to a user who has none.
func (s *Service) renew(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (none api.UserReply, err error) {
	if err := admit(tx.Call, s.options.Renew, "renew"); err != nil {
		return none, err
	}
	account := tx.Account
	if account.ExpiresAt != 0 {
		account.ExpiresAt = max(account.ExpiresAt, backend.TimeOf(tx.Now.Add(s.options.Lifetime)))
	}
	err = tx.Save(ctx, account)
	return api.UserReply{User: actions.ViewUser(account)}, err
}
