-- +goose Up

-- path is PROJECT/NAME.
CREATE TABLE repos (
    id          TEXT NOT NULL PRIMARY KEY,
    project_id  TEXT NOT NULL,
    path        TEXT NOT NULL UNIQUE,
    tenant      TEXT NOT NULL,
    description TEXT NOT NULL,
    created_at  INTEGER NOT NULL
);
CREATE INDEX repos_by_project ON repos (project_id, path);

-- project_id is the project that the repository is shared with.
CREATE TABLE repo_shares (
    repo_id      TEXT NOT NULL,
    project_id   TEXT NOT NULL,
    project_slug TEXT NOT NULL,
    path         TEXT NOT NULL,
    writable     INTEGER NOT NULL,
    PRIMARY KEY (repo_id, project_id)
) WITHOUT ROWID;
CREATE INDEX repo_shares_by_project ON repo_shares (project_id, path);
