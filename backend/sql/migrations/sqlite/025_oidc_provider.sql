-- +goose Up

CREATE TABLE oidc_clients (
    id                        TEXT NOT NULL PRIMARY KEY,
    name                      TEXT NOT NULL UNIQUE,
    tenant                    TEXT NOT NULL,
    description               TEXT NOT NULL,
    secret_digest             TEXT NOT NULL,
    redirect_uris             TEXT NOT NULL,
    post_logout_redirect_uris TEXT NOT NULL,
    group_ids                 TEXT NOT NULL,
    introspects               TEXT NOT NULL,
    require_second_factor     INTEGER NOT NULL,
    signing_algorithm         TEXT NOT NULL,
    disabled                  INTEGER NOT NULL,
    created_at                INTEGER NOT NULL
);
CREATE INDEX oidc_clients_by_tenant ON oidc_clients (tenant, name);

CREATE TABLE oidc_grants (
    id              TEXT NOT NULL PRIMARY KEY,
    client_id       TEXT NOT NULL,
    user_id         TEXT NOT NULL,
    session_id      TEXT NOT NULL,
    scopes          TEXT NOT NULL,
    methods         TEXT NOT NULL,
    request_payload TEXT NOT NULL,
    digests         TEXT NOT NULL,
    created_at      INTEGER NOT NULL,
    expires_at      INTEGER NOT NULL
);
CREATE INDEX oidc_grants_by_user ON oidc_grants (user_id, client_id, expires_at);
CREATE INDEX oidc_grants_by_client ON oidc_grants (client_id);
CREATE INDEX oidc_grants_by_expiry ON oidc_grants (expires_at);

CREATE TABLE oidc_uses (
    user_id       TEXT NOT NULL,
    client_id     TEXT NOT NULL,
    client_name   TEXT NOT NULL,
    scopes        TEXT NOT NULL,
    first_used_at INTEGER NOT NULL,
    last_used_at  INTEGER NOT NULL,
    revoked       INTEGER NOT NULL,
    PRIMARY KEY (user_id, client_id)
);
CREATE INDEX oidc_uses_by_client ON oidc_uses (client_id, client_name);

CREATE TABLE oidc_keys (
    id          TEXT NOT NULL PRIMARY KEY,
    algorithm   TEXT NOT NULL,
    private_key TEXT NOT NULL,
    signs_from  INTEGER NOT NULL,
    expires_at  INTEGER NOT NULL
);
