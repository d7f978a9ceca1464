-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS oidc_clients (
    id                        VARBINARY(64) NOT NULL PRIMARY KEY,
    name                      VARBINARY(255) NOT NULL,
    tenant                    VARBINARY(255) NOT NULL,
    description               TEXT NOT NULL,
    secret_digest             VARBINARY(64) NOT NULL,
    redirect_uris             MEDIUMTEXT NOT NULL,
    post_logout_redirect_uris MEDIUMTEXT NOT NULL,
    group_ids                 MEDIUMTEXT NOT NULL,
    introspects               MEDIUMTEXT NOT NULL,
    require_second_factor     BOOLEAN NOT NULL,
    signing_algorithm         VARBINARY(16) NOT NULL,
    disabled                  BOOLEAN NOT NULL,
    created_at                BIGINT NOT NULL,
    UNIQUE KEY oidc_clients_by_name (name),
    KEY oidc_clients_by_tenant (tenant, name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS oidc_grants (
    id              VARBINARY(64) NOT NULL PRIMARY KEY,
    client_id       VARBINARY(64) NOT NULL,
    user_id         VARBINARY(64) NOT NULL,
    session_id      VARBINARY(64) NOT NULL,
    scopes          TEXT NOT NULL,
    methods         TEXT NOT NULL,
    request_payload MEDIUMTEXT NOT NULL,
    digests         TEXT NOT NULL,
    created_at      BIGINT NOT NULL,
    expires_at      BIGINT NOT NULL,
    KEY oidc_grants_by_user (user_id, client_id, expires_at),
    KEY oidc_grants_by_client (client_id),
    KEY oidc_grants_by_expiry (expires_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS oidc_uses (
    user_id       VARBINARY(64) NOT NULL,
    client_id     VARBINARY(64) NOT NULL,
    client_name   VARBINARY(255) NOT NULL,
    scopes        TEXT NOT NULL,
    first_used_at BIGINT NOT NULL,
    last_used_at  BIGINT NOT NULL,
    revoked       BOOLEAN NOT NULL,
    PRIMARY KEY (user_id, client_id),
    KEY oidc_uses_by_client (client_id, client_name)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS oidc_keys (
    id          VARBINARY(64) NOT NULL PRIMARY KEY,
    algorithm   VARBINARY(16) NOT NULL,
    private_key TEXT NOT NULL,
    signs_from  BIGINT NOT NULL,
    expires_at  BIGINT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
