-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS dns_names (
    name       VARBINARY(255) NOT NULL PRIMARY KEY,
    types      TEXT NOT NULL,
    digest     VARBINARY(64) NOT NULL,
    last_error TEXT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS expiries (
    user_id    VARBINARY(64) NOT NULL PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    ended_at   BIGINT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
