package repos

import (
	"cmp"
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// These bound what one decision reads, and what the deletion of a project writes.
const (
	maxSharesOfRepo   = 50
	maxSharesReceived = 1000
)

// shareWith returns nil if the repository is not shared with the project of this slug.
func (r *repo) shareWith(slug string) *backend.RepoShare {
	i := slices.IndexFunc(r.shares, func(share backend.RepoShare) bool { return share.ProjectSlug == slug })
	if i < 0 {
		return nil
	}
	return &r.shares[i]
}

// findOther returns the project to share with. It must be of the repository's tenant,
// since a tenant's groups hold nothing outside it.
func findOther(ctx context.Context, tx *actions.Tx, r *repo, slug string) (*backend.Project, error) {
	other, err := backend.OrNil(access.FindProject(ctx, tx, slug))
	switch {
	case other == nil || other.Tenant != r.Tenant && !reaches(tx.Call, actions.Scope{Tenant: other.Tenant, Project: other.ID}):
		return nil, cmp.Or(err, tx.Hidden("project"))
	case other.Tenant != r.Tenant:
		tx.At("with_project").Fault("belongs to another tenant than the repository")
	case other.ID == r.ProjectID:
		tx.At("with_project").Fault("owns the repository")
	}
	return other, tx.Err()
}

func share(ctx context.Context, tx *actions.Tx, request *api.RepoShareRequest) (reply api.RepoReply, err error) {
	r, err := findOwned(ctx, tx, request.RepoRequest)
	if err != nil {
		return reply, err
	}
	other, err := findOther(ctx, tx, r, request.WithProject)
	if err != nil {
		return reply, err
	}
	old := r.shareWith(other.Slug)
	if err := r.mustHold(tx.Call, request.Writable || old != nil && old.Writable); err != nil {
		return reply, err
	}
	before := r.view(tx.Call)
	row := backend.RepoShare{RepoID: r.ID, ProjectID: other.ID, ProjectSlug: other.Slug, Path: r.Path, Writable: request.Writable}
	if old != nil {
		*old = row
	} else if err := checkRoom(ctx, tx, r, other); err != nil {
		return reply, err
	} else {
		r.shares = append(r.shares, row)
	}
	reply.Repo = r.view(tx.Call)
	record(tx, r, &before, &reply.Repo)
	return reply, tx.RepoShares().Put(ctx, &row)
}

func checkRoom(ctx context.Context, tx *actions.Tx, r *repo, other *backend.Project) error {
	if len(r.shares) >= maxSharesOfRepo {
		return accountserver.CodeConflict.Errorf("the repository is shared with %d projects: end one share first", maxSharesOfRepo)
	}
	received, err := tx.RepoShares().Count(ctx, backend.RepoShareFilter{ProjectID: &other.ID})
	if received >= maxSharesReceived {
		return accountserver.CodeConflict.Errorf("%d repositories are shared with %s: end one share first", maxSharesReceived, other.Slug)
	}
	return err
}

// unshare is open to both sides, so that a project can decline what it was given.
func unshare(ctx context.Context, tx *actions.Tx, request *api.RepoUnshareRequest) (none api.Empty, err error) {
	r, err := find(ctx, tx, request.RepoRequest)
	if r == nil {
		return none, cmp.Or(err, tx.Hidden("repository"))
	}
	share := r.shareWith(validators.Fold(request.WithProject))
	if !reaches(tx.Call, r.scope(r.ProjectID)) && (share == nil || !reaches(tx.Call, r.scope(share.ProjectID))) {
		return none, tx.Hidden("repository")
	}
	if share == nil {
		return none, nil
	}
	if err := r.mustHold(tx.Call, share.Writable); err != nil {
		return none, err
	}
	record(tx, r, new(viewShare(*share)), nil)
	_, err = tx.RepoShares().Delete(ctx, backend.RepoShareFilter{RepoIDs: []string{r.ID}, ProjectID: &share.ProjectID})
	return none, err
}

func dropSharesWith(ctx context.Context, tx *actions.Tx, project *backend.Project) error {
	tx.Invalidate(reposTag)
	_, err := tx.RepoShares().Delete(ctx, backend.RepoShareFilter{ProjectID: &project.ID})
	return err
}
