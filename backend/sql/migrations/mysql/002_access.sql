-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS principals (
    id         VARBINARY(64) PRIMARY KEY,
    name       VARBINARY(64) NOT NULL UNIQUE,
    disabled   BOOLEAN NOT NULL,
    created_at BIGINT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS api_keys (
    id           VARBINARY(64) PRIMARY KEY,
    name         TEXT NOT NULL,
    digest       VARBINARY(64) NOT NULL UNIQUE,
    subject_kind VARBINARY(16) NOT NULL,
    subject_id   VARBINARY(64) NOT NULL,
    created_at   BIGINT NOT NULL,
    KEY api_keys_by_subject (subject_id)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS grants (
    id           VARBINARY(64) PRIMARY KEY,
    subject_kind VARBINARY(16) NOT NULL,
    subject_id   VARBINARY(64) NOT NULL,
    permission   VARBINARY(128) NOT NULL,
    tenant       VARBINARY(64) NOT NULL,
    created_at   BIGINT NOT NULL,
    UNIQUE KEY grants_by_subject (subject_id, permission, tenant)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
