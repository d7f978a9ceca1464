package sql

import "accountserver/backend"

var (
	reposLayout      = newLayout[backend.Repo, backend.RepoFilter]("repos", "path")
	repoSharesLayout = newLayout[backend.RepoShare, backend.RepoShareFilter]("repo_shares", "path")
)

func (t tables) Repos() backend.Table[backend.Repo, backend.RepoFilter] {
	return reposLayout.on(t.q)
}

func (t tables) RepoShares() backend.Table[backend.RepoShare, backend.RepoShareFilter] {
	return repoSharesLayout.on(t.q)
}
