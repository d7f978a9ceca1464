package webauth

import (
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// permits reports whether a resource with this status serves a request.
func permits(status accountserver.ResourceStatus, write bool) bool {
	return status == accountserver.ResourceActive || status == accountserver.ResourceReadOnly && !write
}

// decideSite takes the name of a site, which has no dot, or that of a domain.
func decideSite(account *backend.Account, request *api.AuthBasicRequest) api.AuthBasicReply {
	kind, name := accountserver.ResourceWeb, validators.Fold(request.Site)
	if domain, err := validators.Domain(request.Site); err == nil && strings.Contains(domain, ".") {
		kind, name = accountserver.ResourceDomain, domain
	}
	i := slices.IndexFunc(account.Resources, func(r backend.Resource) bool { return r.Type == kind && r.Name == name })
	if i < 0 {
		return refuse("this is only for the site's owner")
	}
	if status := account.StatusInForce(&account.Resources[i]); !permits(status, request.Write) {
		return refuse("the site is " + string(status))
	}
	return api.AuthBasicReply{Allowed: true, Name: account.Name}
}

func (s *Service) decideGroup(ctx context.Context, c *actions.Call, account *backend.Account, request *api.AuthBasicRequest) (api.AuthBasicReply, error) {
	refusal, tables := refuse("this is only for the members of a group"), s.pipeline.Read()
	if err := c.RequireCurrent(access.RightsTag); err != nil {
		return refusal, err
	}
	group, err := backend.OrNil(access.FindGroup(ctx, tables, request.Group))
	// Another tenant may have taken the name that a tenant's web server asks about.
	if group == nil || group.Tenant != "" && !c.Caller.Can(accountserver.PermissionAuthCheck, group.Tenant) {
		return refusal, err
	}
	groups, err := access.GroupsOf(ctx, tables, account)
	if err != nil || !slices.Contains(groups, group.ID) {
		return refusal, err
	}
	return api.AuthBasicReply{Allowed: true, Name: account.Name}, nil
}

func (s *Service) decideRepo(ctx context.Context, c *actions.Call, account *backend.Account, request *api.AuthBasicRequest) (none api.AuthBasicReply, err error) {
	project, name, err := validators.RepoPath(request.Repo)
	if err != nil {
		return none, err
	}
	decision, err := s.options.Repos.Decide(ctx, c, account, api.RepoRequest{Project: project, Name: name}, request.Write)
	if decision.RepoID == "" {
		return refuse(decision.Refusal), err
	}
	return api.AuthBasicReply{Allowed: true, Name: account.Name, RepoID: decision.RepoID}, err
}
