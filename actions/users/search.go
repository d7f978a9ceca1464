package users

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxAttributeFilters = 10

func (s *Service) search(ctx context.Context, c *actions.Call, request *api.UserSearchRequest) (reply api.UserSearchReply, err error) {
	page := c.Page(request.Page)
	query := backend.AccountQuery{
		Pattern: c.At("pattern").Optional(request.Pattern, validators.Pattern),
		Email:   c.At("email").Optional(request.Email, validators.ContactAddress),
		Tenants: c.Tenants(request.Tenant),
		Status:  request.Status, Attributes: request.Attributes,
		After: page.AfterKey(), Limit: page.Span().Limit,
	}
	if len(request.Attributes) > maxAttributeFilters {
		c.At("attributes").Fault("must be at most %d", maxAttributeFilters)
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	found, err := s.pipeline.Read().Accounts().Search(ctx, query)
	reply.Users, reply.More = actions.Paginate(page, found, func(a *backend.Account) string { return a.Name }, actions.ViewUser)
	return reply, err
}
