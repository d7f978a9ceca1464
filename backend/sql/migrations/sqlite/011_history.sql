-- +goose Up

-- A rowid would keep the order of sign-ins.
CREATE TABLE login_entries (
    username  TEXT NOT NULL,
    logged_at INTEGER NOT NULL,
    id        TEXT NOT NULL,
    type      TEXT NOT NULL,
    message   TEXT NOT NULL,
    service   TEXT NOT NULL,
    method    TEXT NOT NULL,
    device    TEXT NOT NULL,
    PRIMARY KEY (username, logged_at, id)
) WITHOUT ROWID;
CREATE INDEX login_entries_by_time ON login_entries (logged_at);

CREATE TABLE login_devices (
    username   TEXT NOT NULL,
    digest     TEXT NOT NULL,
    traits     TEXT NOT NULL,
    first_seen INTEGER NOT NULL,
    last_seen  INTEGER NOT NULL,
    logins     INTEGER NOT NULL,
    PRIMARY KEY (username, digest)
) WITHOUT ROWID;
CREATE INDEX login_devices_by_time ON login_devices (last_seen);

CREATE TABLE login_countries (
    username  TEXT NOT NULL,
    country   TEXT NOT NULL,
    last_seen INTEGER NOT NULL,
    PRIMARY KEY (username, country)
) WITHOUT ROWID;
CREATE INDEX login_countries_by_time ON login_countries (last_seen);

CREATE TABLE last_logins (
    username  TEXT NOT NULL,
    service   TEXT NOT NULL,
    logged_at INTEGER NOT NULL,
    PRIMARY KEY (username, service)
) WITHOUT ROWID;
