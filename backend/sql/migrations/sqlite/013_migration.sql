-- +goose Up

CREATE TABLE migration_repairs (
    username   TEXT NOT NULL PRIMARY KEY,
    behind     TEXT NOT NULL,
    replaces   TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    retry_at   INTEGER NOT NULL,
    failures   INTEGER NOT NULL,
    last_error TEXT NOT NULL
);
CREATE INDEX migration_repairs_by_store ON migration_repairs (behind, username);
