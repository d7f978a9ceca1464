-- +goose NO TRANSACTION
-- +goose Up

-- A directory may hold a name that is too long for the table users.
CREATE TABLE IF NOT EXISTS migration_repairs (
    username   VARBINARY(1024) NOT NULL PRIMARY KEY,
    behind     VARBINARY(16) NOT NULL,
    replaces   VARBINARY(64) NOT NULL,
    created_at BIGINT NOT NULL,
    retry_at   BIGINT NOT NULL,
    failures   BIGINT NOT NULL,
    last_error TEXT NOT NULL,
    KEY migration_repairs_by_store (behind, username)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
