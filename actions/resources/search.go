package resources

import (
	"context"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func (s *Service) search(ctx context.Context, c *actions.Call, request *api.ResourceSearchRequest) (reply api.ResourceSearchReply, err error) {
	page := c.Page(request.Page)
	afterType, afterName, _ := strings.Cut(page.AfterKey(), " ")
	fold := validators.ResourcePattern
	if request.Type == accountserver.ResourceDAV {
		fold = validators.Pattern
	}
	query := backend.ResourceQuery{
		Pattern:      c.At("pattern").Optional(request.Pattern, fold),
		AliasPattern: c.At("alias").Optional(request.Alias, validators.Pattern),
		Type:         request.Type, Status: request.Status, Shard: request.Shard,
		Owner: validators.Fold(request.Username), Tenants: c.Tenants(request.Tenant),
		AfterName: afterName, AfterType: accountserver.ResourceType(afterType), Limit: page.Span().Limit,
	}
	query.Address, query.AddressPattern = c.At("addr").AddressOrPattern(request.Addr)
	if err := c.Err(); err != nil {
		return reply, err
	}
	if reply.Warnings, err = s.aliasWarnings(ctx, query); err != nil {
		return reply, err
	}
	found, err := s.pipeline.Read().Accounts().SearchResources(ctx, query)
	reply.Resources, reply.More = actions.Paginate(page, found,
		func(r backend.OwnedResource) string { return string(r.Type) + " " + r.Name },
		func(r backend.OwnedResource) api.OwnedResource {
			return api.OwnedResource{Resource: actions.ViewResource(&r.Resource), Owner: r.Owner}
		})
	for i := 0; err == nil && i < len(reply.Resources); i++ {
		err = s.show(ctx, s.pipeline.Read(), &reply.Resources[i].Resource)
	}
	return reply, err
}

// aliasWarnings tells a caller who looks for addresses by pattern that aliases match it too.
// They are not returned, since a script that acts on a domain's mailboxes must not be
// given those of other domains.
func (s *Service) aliasWarnings(ctx context.Context, query backend.ResourceQuery) ([]string, error) {
	if !strings.Contains(query.Pattern, "@") || query.AfterName != "" {
		return nil, nil
	}
	query.Pattern, query.AliasPattern, query.Limit = "", query.Pattern, 1
	found, err := s.pipeline.Read().Accounts().SearchResources(ctx, query)
	if len(found) == 0 {
		return nil, err
	}
	return []string{"pattern matches only the names of resources, and an alias fits it too: search by addr to find both"}, nil
}
