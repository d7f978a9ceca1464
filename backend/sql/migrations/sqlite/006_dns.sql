-- +goose Up

CREATE TABLE dns_names (
    name       TEXT NOT NULL PRIMARY KEY,
    types      TEXT NOT NULL,
    digest     TEXT NOT NULL,
    last_error TEXT NOT NULL
);

CREATE TABLE expiries (
    user_id    TEXT NOT NULL PRIMARY KEY,
    expires_at INTEGER NOT NULL,
    ended_at   INTEGER NOT NULL
);
