package backend

// RepoTables holds the git repositories of projects. Both tables are ordered by Path.
type RepoTables interface {
	Repos() Table[Repo, RepoFilter]
	RepoShares() Table[RepoShare, RepoShareFilter]
}

// Repo is a git repository. A git host keeps its data under its ID.
type Repo struct {
	ID        string `db:"id" key:"true"`
	ProjectID string `db:"project_id"`
	// Path is the project's slug, a slash and the repository's name. It is unique.
	Path string `db:"path"`
	// Tenant is the project's.
	Tenant      string `db:"tenant"`
	Description string `db:"description"`
	CreatedAt   Time   `db:"created_at"`
}

// RepoFilter chooses repositories.
type RepoFilter struct {
	IDs       []string `db:"id"`
	ProjectID *string  `db:"project_id"`
	Path      *string  `db:"path"`
	After     *string  `db:"path" op:">"`
}

// RepoShare lets the members of another project of the same tenant use a repository.
type RepoShare struct {
	RepoID      string `db:"repo_id" key:"true"`
	ProjectID   string `db:"project_id" key:"true"`
	ProjectSlug string `db:"project_slug"`
	// Path is the repository's.
	Path     string `db:"path"`
	Writable bool   `db:"writable"`
}

// RepoShareFilter chooses shares.
type RepoShareFilter struct {
	RepoIDs   []string `db:"repo_id"`
	ProjectID *string  `db:"project_id"`
	After     *string  `db:"path" op:">"`
}
