-- +goose NO TRANSACTION
-- +goose Up

-- path is PROJECT/NAME.
CREATE TABLE IF NOT EXISTS repos (
    id          VARBINARY(64) NOT NULL,
    project_id  VARBINARY(64) NOT NULL,
    path        VARBINARY(255) NOT NULL,
    tenant      VARBINARY(64) NOT NULL,
    description TEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (path),
    KEY repos_by_project (project_id, path)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

-- project_id is the project that the repository is shared with.
CREATE TABLE IF NOT EXISTS repo_shares (
    repo_id      VARBINARY(64) NOT NULL,
    project_id   VARBINARY(64) NOT NULL,
    project_slug VARBINARY(64) NOT NULL,
    path         VARBINARY(255) NOT NULL,
    writable     BOOLEAN NOT NULL,
    PRIMARY KEY (repo_id, project_id),
    KEY repo_shares_by_project (project_id, path)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
