-- +goose Up

ALTER TABLE resources ADD COLUMN password_hash TEXT NOT NULL DEFAULT '';
ALTER TABLE resources ADD COLUMN password_changed_at INTEGER NOT NULL DEFAULT 0;

CREATE TABLE hosted_databases (
    id                  TEXT NOT NULL PRIMARY KEY,
    name                TEXT NOT NULL,
    shard               TEXT NOT NULL,
    resource_id         TEXT NOT NULL,
    owner_id            TEXT NOT NULL,
    made                INTEGER NOT NULL,
    account_user        TEXT NOT NULL,
    account_host        TEXT NOT NULL,
    purging             INTEGER NOT NULL,
    new_password        TEXT NOT NULL,
    server_hash         TEXT NOT NULL,
    password_changed_at INTEGER NOT NULL,
    wanted_digest       TEXT NOT NULL,
    tried_digest        TEXT NOT NULL,
    last_error          TEXT NOT NULL,
    server_digest       TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX hosted_databases_by_name ON hosted_databases (name, id);
CREATE INDEX hosted_databases_by_resource ON hosted_databases (resource_id, id);
CREATE INDEX hosted_databases_by_owner ON hosted_databases (owner_id, id);
