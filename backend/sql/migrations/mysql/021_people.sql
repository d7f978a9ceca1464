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

-- The leader fills these for the users that exist, since SQL cannot fold text.
ALTER TABLE users ADD COLUMN search_text MEDIUMTEXT NOT NULL DEFAULT ('');
ALTER TABLE users ADD COLUMN sort_display_name VARBINARY(64) NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN sort_last_name VARBINARY(64) NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN second_factor BOOLEAN NOT NULL DEFAULT 0;
CREATE INDEX users_by_creation ON users (created_at, name);

CREATE INDEX audit_by_object ON audit (object);
CREATE INDEX audit_by_outcome ON audit (outcome);
