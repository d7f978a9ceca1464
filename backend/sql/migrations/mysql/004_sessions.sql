-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS login_sessions (
    id            VARBINARY(64) PRIMARY KEY,
    digest        VARBINARY(64) NOT NULL UNIQUE,
    user_id       VARBINARY(64) NOT NULL,
    second_factor BOOLEAN NOT NULL,
    service       TEXT NOT NULL,
    created_at    BIGINT NOT NULL,
    used_at       BIGINT NOT NULL,
    KEY login_sessions_by_user (user_id, id),
    KEY login_sessions_by_creation (created_at),
    KEY login_sessions_by_use (used_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS passkey_challenges (
    digest     VARBINARY(64) PRIMARY KEY,
    user_id    VARBINARY(64) NOT NULL,
    expires_at BIGINT NOT NULL,
    KEY passkey_challenges_by_user (user_id),
    KEY passkey_challenges_by_expiry (expires_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
