-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS mail_tokens (
    digest     VARBINARY(64) PRIMARY KEY,
    purpose    VARBINARY(64) NOT NULL,
    user_id    VARBINARY(64) NOT NULL,
    address    TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    KEY mail_tokens_by_user (user_id),
    KEY mail_tokens_by_expiry (expires_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS mail_limits (
    digest     VARBINARY(128) PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    KEY mail_limits_by_expiry (expires_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
