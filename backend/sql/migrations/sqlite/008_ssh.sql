-- +goose Up

CREATE TABLE ssh_cas (
    id                TEXT NOT NULL,
    name              TEXT NOT NULL,
    algorithm         TEXT NOT NULL,
    public_key        TEXT NOT NULL,
    fingerprint       TEXT NOT NULL,
    private_key       TEXT NOT NULL,
    allow_user_sign   INTEGER NOT NULL,
    max_valid_seconds INTEGER NOT NULL,
    disabled          INTEGER NOT NULL,
    created_at        INTEGER NOT NULL,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX ssh_cas_by_name ON ssh_cas (name);

CREATE TABLE ssh_grants (
    id                TEXT NOT NULL,
    ca                TEXT NOT NULL,
    principals        TEXT NOT NULL,
    user_id           TEXT NOT NULL,
    username          TEXT NOT NULL,
    group_id          TEXT NOT NULL,
    group_name        TEXT NOT NULL,
    valid_after       INTEGER NOT NULL,
    valid_before      INTEGER NOT NULL,
    max_valid_seconds INTEGER NOT NULL,
    max_uses          INTEGER NOT NULL,
    uses              INTEGER NOT NULL,
    reason            TEXT NOT NULL,
    created_at        INTEGER NOT NULL,
    last_used_at      INTEGER NOT NULL,
    revoked_at        INTEGER NOT NULL,
    PRIMARY KEY (id)
);
CREATE INDEX ssh_grants_by_ca ON ssh_grants (ca, id);
CREATE INDEX ssh_grants_by_user ON ssh_grants (user_id, id);
CREATE INDEX ssh_grants_by_group ON ssh_grants (group_id, id);

CREATE TABLE ssh_certificates (
    id            TEXT NOT NULL,
    ca            TEXT NOT NULL,
    serial        INTEGER NOT NULL,
    user_id       TEXT NOT NULL,
    username      TEXT NOT NULL,
    fingerprint   TEXT NOT NULL,
    principals    TEXT NOT NULL,
    grant_ids     TEXT NOT NULL,
    valid_after   INTEGER NOT NULL,
    valid_before  INTEGER NOT NULL,
    created_at    INTEGER NOT NULL,
    revoked_at    INTEGER NOT NULL,
    revoke_reason TEXT NOT NULL,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX ssh_certificates_by_serial ON ssh_certificates (serial, ca);
CREATE INDEX ssh_certificates_by_user ON ssh_certificates (user_id, id);
CREATE INDEX ssh_certificates_by_end ON ssh_certificates (ca, valid_before);
CREATE INDEX ssh_certificates_by_revocation ON ssh_certificates (ca, revoked_at);

CREATE TABLE ssh_servers (
    id              TEXT NOT NULL,
    user_id         TEXT NOT NULL,
    name            TEXT NOT NULL,
    host            TEXT NOT NULL,
    port            INTEGER NOT NULL,
    description     TEXT NOT NULL,
    tags            TEXT NOT NULL,
    host_key_policy TEXT NOT NULL,
    host_keys       TEXT NOT NULL,
    disabled        INTEGER NOT NULL,
    created_at      INTEGER NOT NULL,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX ssh_servers_by_name ON ssh_servers (user_id, name);

CREATE TABLE ssh_server_groups (
    id          TEXT NOT NULL,
    user_id     TEXT NOT NULL,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    server_ids  TEXT NOT NULL,
    disabled    INTEGER NOT NULL,
    created_at  INTEGER NOT NULL,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX ssh_server_groups_by_name ON ssh_server_groups (user_id, name);

CREATE TABLE ssh_profiles (
    id              TEXT NOT NULL,
    user_id         TEXT NOT NULL,
    name            TEXT NOT NULL,
    server_id       TEXT NOT NULL,
    server_group_id TEXT NOT NULL,
    remote_user     TEXT NOT NULL,
    disabled        INTEGER NOT NULL,
    created_at      INTEGER NOT NULL,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX ssh_profiles_by_name ON ssh_profiles (user_id, name);

CREATE TABLE ssh_profile_targets (
    profile_id TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    group_id   TEXT NOT NULL,
    name       TEXT NOT NULL,
    PRIMARY KEY (profile_id, user_id, group_id)
);
CREATE INDEX ssh_profile_targets_by_user ON ssh_profile_targets (user_id);
CREATE INDEX ssh_profile_targets_by_group ON ssh_profile_targets (group_id);
