-- +goose Up

-- One row. Every write transaction locks it first, which puts them in one order.
CREATE TABLE counters (
    id       INTEGER PRIMARY KEY,
    epoch    TEXT NOT NULL,
    revision INTEGER NOT NULL,
    last_uid INTEGER NOT NULL
);
INSERT INTO counters VALUES (1, lower(hex(randomblob(8))), 0, 0);

CREATE TABLE users (
    id                  TEXT NOT NULL PRIMARY KEY,
    name                TEXT NOT NULL UNIQUE,
    version             INTEGER NOT NULL,
    uid                 INTEGER UNIQUE,
    status              TEXT NOT NULL,
    disabled_for        TEXT NOT NULL,
    tenant              TEXT NOT NULL,
    email               TEXT,
    email_verified      INTEGER NOT NULL,
    display_name        TEXT NOT NULL,
    first_name          TEXT NOT NULL,
    last_name           TEXT NOT NULL,
    lang                TEXT NOT NULL,
    shard               TEXT NOT NULL,
    attributes          TEXT,
    roles               TEXT,
    created_at          INTEGER NOT NULL,
    added_at            INTEGER NOT NULL,
    updated_at          INTEGER NOT NULL,
    expires_at          INTEGER NOT NULL,
    password_hash       TEXT NOT NULL,
    password_scheme     TEXT NOT NULL,
    password_changed_at INTEGER NOT NULL,
    credentials         TEXT
);
CREATE UNIQUE INDEX users_by_email ON users (email, tenant) WHERE email IS NOT NULL;
CREATE INDEX users_by_tenant ON users (tenant, name);

-- users.attributes again, for searching.
CREATE TABLE user_attributes (
    name     TEXT NOT NULL,
    value    TEXT NOT NULL,
    username TEXT NOT NULL,
    PRIMARY KEY (name, value, username)
) WITHOUT ROWID;

CREATE TABLE resources (
    id             TEXT NOT NULL PRIMARY KEY,
    user_id        TEXT NOT NULL,
    position       INTEGER NOT NULL,
    type           TEXT NOT NULL,
    name           TEXT NOT NULL,
    parent_id      TEXT NOT NULL,
    status         TEXT NOT NULL,
    resume_status  TEXT NOT NULL,
    suspended      INTEGER NOT NULL,
    shard          TEXT NOT NULL,
    original_shard TEXT NOT NULL,
    description    TEXT NOT NULL,
    created_at     INTEGER NOT NULL,
    settings       TEXT NOT NULL
);
CREATE UNIQUE INDEX resources_by_name ON resources (name, type);
CREATE INDEX resources_by_user ON resources (user_id);

-- Every mailbox, alias and list.
CREATE TABLE mail_addresses (
    address     TEXT NOT NULL PRIMARY KEY,
    resource_id TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE holds (
    name_digest  TEXT NOT NULL PRIMARY KEY,
    owner_digest TEXT NOT NULL,
    expires_at   INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX holds_by_owner ON holds (owner_digest);
CREATE INDEX holds_by_expiry ON holds (expires_at);

CREATE TABLE audit (
    id           INTEGER PRIMARY KEY,
    created_at   INTEGER NOT NULL,
    actor        TEXT NOT NULL,
    credential   TEXT NOT NULL,
    call_path    TEXT NOT NULL,
    outcome      TEXT NOT NULL,
    user_id      TEXT NOT NULL,
    username     TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    object       TEXT NOT NULL,
    comment      TEXT NOT NULL,
    fields       TEXT NOT NULL,
    field_values TEXT NOT NULL,
    revision     INTEGER NOT NULL,
    request_id   TEXT NOT NULL
);
CREATE INDEX audit_by_username ON audit (username);
CREATE INDEX audit_by_tenant ON audit (tenant);

CREATE TABLE events (
    revision     INTEGER PRIMARY KEY,
    type         TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    username     TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    object       TEXT NOT NULL,
    resource_ids TEXT NOT NULL,
    shards       TEXT NOT NULL
);

CREATE TABLE replies (
    id         TEXT NOT NULL PRIMARY KEY,
    request    TEXT NOT NULL,
    body       TEXT NOT NULL,
    revision   TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    expires_at INTEGER NOT NULL
);
CREATE INDEX replies_by_user ON replies (user_id);
CREATE INDEX replies_by_expiry ON replies (expires_at);

CREATE TABLE settings (
    name   TEXT NOT NULL PRIMARY KEY,
    value  TEXT NOT NULL,
    secret TEXT NOT NULL
);
