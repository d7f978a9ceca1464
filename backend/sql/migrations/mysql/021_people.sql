-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE IF NOT EXISTS former_names (
    name       VARBINARY(255) PRIMARY KEY,
    user_id    VARBINARY(64) NOT NULL,
    username   VARBINARY(255) NOT NULL,
    taken_at   BIGINT NOT NULL,
    renamed_at BIGINT NOT NULL,
    KEY former_names_by_user (user_id),
    KEY former_names_by_username (username)
) ENGINE=InnoDB;

ALTER TABLE events ADD COLUMN account_id VARBINARY(64) NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN details MEDIUMTEXT NOT NULL DEFAULT ('');
