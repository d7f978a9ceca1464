package repos

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxDescriptionChars = 1000

// findProject returns nil for a project that is missing or out of the caller's reach.
func findProject(ctx context.Context, c *actions.Call, tables backend.Tables, slug string) (*backend.Project, error) {
	project, err := backend.OrNil(access.FindProject(ctx, tables, slug))
	if project == nil || err != nil || !reaches(c, actions.Scope{Tenant: project.Tenant, Project: project.ID}) {
		return nil, err
	}
	return project, nil
}

// findOwned returns a repository in whose own project the caller holds the call's permission.
func findOwned(ctx context.Context, tx *actions.Tx, named api.RepoRequest) (*repo, error) {
	r, err := find(ctx, tx, named)
	if r == nil || !reaches(tx.Call, r.scope(r.ProjectID)) {
		return nil, cmp.Or(err, tx.Hidden("repository"))
	}
	return r, nil
}

func description(c *actions.Call, text string) string {
	return c.At("description").Take(validators.Text(text, maxDescriptionChars))
}

func create(ctx context.Context, tx *actions.Tx, request *api.RepoCreateRequest) (reply api.RepoReply, err error) {
	name, text := tx.At("name").Take(validators.RepoName(request.Name)), description(tx.Call, request.Description)
	if err := tx.Err(); err != nil {
		return reply, err
	}
	project, err := findProject(ctx, tx.Call, tx, request.Project)
	if project == nil {
		return reply, cmp.Or(err, tx.Hidden("project"))
	}
	r := &repo{Repo: backend.Repo{
		ID: backend.NewID(), ProjectID: project.ID, Path: project.Slug + "/" + name, Tenant: project.Tenant,
		Description: text, CreatedAt: backend.TimeOf(tx.Now),
	}}
	reply.Repo = r.view(tx.Call)
	record(tx, r, nil, &reply.Repo)
	if err = tx.Repos().Insert(ctx, &r.Repo); errors.Is(err, backend.ErrDuplicate) {
		taken := accountserver.CodeConflict.Errorf("the repository %s exists", r.Path)
		taken.Fields = map[string][]string{"name": {"is taken"}}
		return reply, taken
	}
	return reply, err
}

func (s *Service) get(ctx context.Context, c *actions.Call, request *api.RepoRequest) (reply api.RepoReply, err error) {
	r, err := find(ctx, s.pipeline.Read(), *request)
	if r == nil {
		return reply, cmp.Or(err, c.Hidden("repository"))
	}
	view := r.view(c)
	if !reaches(c, r.scope(r.ProjectID)) && len(view.SharedWith) == 0 {
		return reply, c.Hidden("repository")
	}
	return api.RepoReply{Repo: view}, nil
}

// list merges a page of the project's own repositories with a page of those shared with it.
func (s *Service) list(ctx context.Context, c *actions.Call, request *api.RepoListRequest) (reply api.RepoListReply, err error) {
	tables, page := s.pipeline.Read(), c.Page(request.Page)
	project, err := findProject(ctx, c, tables, request.Project)
	if project == nil {
		return reply, err
	}
	rows, err := tables.Repos().List(ctx, backend.RepoFilter{ProjectID: &project.ID, After: page.After}, page.Span())
	if err != nil {
		return reply, err
	}
	received, err := tables.RepoShares().List(ctx, backend.RepoShareFilter{ProjectID: &project.ID, After: page.After}, page.Span())
	if err != nil {
		return reply, err
	}
	ids := make([]string, len(received))
	for i, share := range received {
		ids[i] = share.RepoID
	}
	others, err := tables.Repos().List(ctx, backend.RepoFilter{IDs: ids}, backend.Span{})
	if err != nil {
		return reply, err
	}
	rows = append(rows, others...)
	slices.SortFunc(rows, func(a, b backend.Repo) int { return cmp.Compare(a.Path, b.Path) })
	found, err := withShares(ctx, tables, rows[:min(len(rows), page.Span().Limit)])
	reply.Repos, reply.More = actions.Paginate(page, found, func(r *repo) string { return r.Path }, func(r *repo) api.Repo { return r.view(c) })
	return reply, err
}

func withShares(ctx context.Context, tables backend.Tables, rows []backend.Repo) ([]*repo, error) {
	found, ids, byID := make([]*repo, len(rows)), make([]string, len(rows)), map[string]*repo{}
	for i, row := range rows {
		found[i], ids[i] = &repo{Repo: row}, row.ID
		byID[row.ID] = found[i]
	}
	shares, err := tables.RepoShares().List(ctx, backend.RepoShareFilter{RepoIDs: ids}, backend.Span{})
	for _, share := range shares {
		byID[share.RepoID].shares = append(byID[share.RepoID].shares, share)
	}
	return found, err
}

func update(ctx context.Context, tx *actions.Tx, request *api.RepoUpdateRequest) (reply api.RepoReply, err error) {
	r, err := findOwned(ctx, tx, request.RepoRequest)
	if err != nil {
		return reply, err
	}
	before := r.view(tx.Call)
	if request.Description != nil {
		r.Description = description(tx.Call, *request.Description)
	}
	reply.Repo = r.view(tx.Call)
	record(tx, r, &before, &reply.Repo)
	return reply, tx.Repos().Update(ctx, &r.Repo)
}

// remove succeeds without a repository only in a project that the caller manages,
// so that success always means that it is gone.
func remove(ctx context.Context, tx *actions.Tx, request *api.RepoRequest) (none api.Empty, err error) {
	if !tx.At("name").Check(checkName(request.Name)) {
		return none, tx.Err()
	}
	if project, err := findProject(ctx, tx.Call, tx, request.Project); project == nil {
		return none, cmp.Or(err, tx.Hidden("project"))
	}
	r, err := find(ctx, tx, *request)
	if r == nil {
		return none, err
	}
	if err := r.mustHold(tx.Call, true); err != nil {
		return none, err
	}
	record(tx, r, new(r.view(tx.Call)), nil)
	if _, err := tx.RepoShares().Delete(ctx, backend.RepoShareFilter{RepoIDs: []string{r.ID}}); err != nil {
		return none, err
	}
	_, err = tx.Repos().Delete(ctx, backend.RepoFilter{IDs: []string{r.ID}})
	return none, err
}

func checkName(name string) error {
	_, err := validators.RepoName(name)
	return err
}

func refuseWhileOwning(ctx context.Context, tx *actions.Tx, project *backend.Project) error {
	owns, err := tx.Repos().Any(ctx, backend.RepoFilter{ProjectID: &project.ID})
	if owns {
		return accountserver.CodeConflict.Errorf("the project owns repositories: delete them first")
	}
	return err
}
