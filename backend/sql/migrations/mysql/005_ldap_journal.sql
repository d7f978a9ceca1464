-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS ldap_journal (
    id         VARBINARY(64) NOT NULL PRIMARY KEY,
    created_at BIGINT NOT NULL,
    committed  BOOLEAN NOT NULL,
    undo_data  LONGTEXT NOT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
