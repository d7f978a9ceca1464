-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS federated_identities (
    id         VARBINARY(64) PRIMARY KEY,
    user_id    VARBINARY(64) NOT NULL,
    tenant     VARBINARY(255) NOT NULL,
    digest     VARBINARY(64) NOT NULL,
    provider   TEXT NOT NULL,
    issuer     TEXT NOT NULL,
    subject    TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    UNIQUE KEY federated_identities_by_digest (tenant, digest),
    KEY federated_identities_by_user (user_id, id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS spent_assertions (
    digest     VARBINARY(64) PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    KEY spent_assertions_by_expiry (expires_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
