// Package repos keeps the git repositories of projects, and decides who may fetch
// and push. It holds no git data: a git host keeps that under the repository's id,
// so that no name is ever a path, and a new repository inherits nothing.
package repos

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

// reposTag is invalidated by every change to a repository or a share, so that a
// follower which lacks that change knows not to decide.
const reposTag cache.Tag = "repos"

// Options is what a Service is made from.
type Options struct{ Access *access.Service }

// Service serves the calls on repositories, and those of a git host.
type Service struct{ pipeline *actions.Pipeline }

// New adds the calls, and the hooks on projects.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p}
	options.Access.GuardProjectDelete("repos", refuseWhileOwning)
	options.Access.OnProjectDelete("repos", dropSharesWith)

	access.HandleProjectWrite(p, api.RepoCreate, create)
	actions.HandleRead(p, api.RepoGet, s.get)
	actions.HandleRead(p, api.RepoList, s.list)
	access.HandleProjectWrite(p, api.RepoUpdate, update)
	access.HandleProjectWrite(p, api.RepoDelete, remove)
	access.HandleProjectWrite(p, api.RepoShareWith, share)
	access.HandleProjectWrite(p, api.RepoUnshare, unshare)
	actions.HandleRead(p, api.RepoFindSSHKey, s.findSSHKey)
	actions.HandleRead(p, api.RepoCheckSSHKey, s.checkSSHKey)
	return s
}

// repo is a repository with all its shares.
type repo struct {
	backend.Repo
	shares []backend.RepoShare
}

// find takes the names as typed, and returns nil if there is no such repository.
func find(ctx context.Context, tables backend.Tables, named api.RepoRequest) (*repo, error) {
	path := validators.Fold(named.Project) + "/" + validators.Fold(named.Name)
	row, err := backend.OrNil(tables.Repos().Get(ctx, backend.RepoFilter{Path: &path}))
	if row == nil || err != nil {
		return nil, err
	}
	shares, err := tables.RepoShares().List(ctx, backend.RepoShareFilter{RepoIDs: []string{row.ID}}, backend.Span{})
	if err != nil {
		return nil, err
	}
	return &repo{*row, shares}, nil
}

// scope is that of the owning project, or of one that the repository is shared with.
func (r *repo) scope(projectID string) actions.Scope {
	return actions.Scope{Tenant: r.Tenant, Project: projectID}
}

// reaches reports whether the caller holds the call's permission in a project.
func reaches(c *actions.Call, project actions.Scope) bool {
	return c.Caller.CanIn(c.Descriptor.Access.Permission, project)
}

// view shows a caller from outside the owning project only its own shares.
func (r *repo) view(c *actions.Call) api.Repo {
	project, name, _ := strings.Cut(r.Path, "/")
	view := api.Repo{ID: r.ID, Project: project, Name: name, Tenant: r.Tenant, Description: r.Description, CreatedAt: r.CreatedAt.Std()}
	for _, share := range r.shares {
		if reaches(c, r.scope(r.ProjectID)) || reaches(c, r.scope(share.ProjectID)) {
			view.SharedWith = append(view.SharedWith, viewShare(share))
		}
	}
	slices.SortFunc(view.SharedWith, func(a, b api.RepoShare) int { return cmp.Compare(a.Project, b.Project) })
	return view
}

func viewShare(share backend.RepoShare) api.RepoShare {
	return api.RepoShare{Project: share.ProjectSlug, Writable: share.Writable}
}

// mustHold keeps a caller from giving or ending a use of the repository that it lacks itself.
func (r *repo) mustHold(c *actions.Call, write bool) error {
	if !r.allows(c.Caller, false) {
		return actions.Lacks(accountserver.PermissionProjectRead)
	}
	if write && !r.allows(c.Caller, true) {
		return actions.Lacks(accountserver.PermissionProjectWrite)
	}
	return nil
}

func record[View any](tx *actions.Tx, r *repo, before, after *View) {
	tx.Invalidate(reposTag)
	actions.Note(tx, actions.Subject{Object: "repo:" + r.Path, Tenant: r.Tenant}, before, after)
}
