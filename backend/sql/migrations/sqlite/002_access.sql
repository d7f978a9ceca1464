-- +goose Up

CREATE TABLE principals (
    id         TEXT NOT NULL PRIMARY KEY,
    name       TEXT NOT NULL UNIQUE,
    disabled   INTEGER NOT NULL,
    created_at INTEGER NOT NULL
);

CREATE TABLE api_keys (
    id           TEXT NOT NULL PRIMARY KEY,
    name         TEXT NOT NULL,
    digest       TEXT NOT NULL UNIQUE,
    subject_kind TEXT NOT NULL,
    subject_id   TEXT NOT NULL,
    created_at   INTEGER NOT NULL
);
CREATE INDEX api_keys_by_subject ON api_keys (subject_id);

CREATE TABLE grants (
    id           TEXT NOT NULL PRIMARY KEY,
    subject_kind TEXT NOT NULL,
    subject_id   TEXT NOT NULL,
    permission   TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    UNIQUE (subject_id, permission, tenant)
);
