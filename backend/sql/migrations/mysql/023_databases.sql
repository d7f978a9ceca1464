-- +goose NO TRANSACTION
-- +goose Up

ALTER TABLE resources ADD COLUMN password_hash TEXT NOT NULL DEFAULT ('');
ALTER TABLE resources ADD COLUMN password_changed_at BIGINT NOT NULL DEFAULT 0;

CREATE TABLE IF NOT EXISTS hosted_databases (
    id                  VARBINARY(320) NOT NULL PRIMARY KEY,
    name                VARBINARY(64) NOT NULL,
    shard               VARBINARY(255) NOT NULL,
    resource_id         VARBINARY(64) NOT NULL,
    owner_id            VARBINARY(64) NOT NULL,
    made                BOOLEAN NOT NULL,
    account_user        VARBINARY(64) NOT NULL,
    account_host        VARBINARY(255) NOT NULL,
    purging             BOOLEAN NOT NULL,
    new_password        TEXT NOT NULL,
    server_hash         TEXT NOT NULL,
    password_changed_at BIGINT NOT NULL,
    wanted_digest       VARBINARY(64) NOT NULL,
    tried_digest        VARBINARY(64) NOT NULL,
    last_error          TEXT NOT NULL,
    server_digest       VARBINARY(64) NOT NULL,
    INDEX hosted_databases_by_name (name, id),
    INDEX hosted_databases_by_resource (resource_id, id),
    INDEX hosted_databases_by_owner (owner_id, id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
