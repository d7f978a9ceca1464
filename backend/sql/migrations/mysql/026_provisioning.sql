-- +goose NO TRANSACTION
-- +goose Up

-- display_key is a digest of display_name in lower case, or '' without one.
ALTER TABLE user_groups ADD COLUMN display_name VARBINARY(1024) NOT NULL DEFAULT '';
ALTER TABLE user_groups ADD COLUMN display_key VARBINARY(64) NOT NULL DEFAULT '';
ALTER TABLE user_groups ADD COLUMN external_id VARBINARY(1024) NOT NULL DEFAULT '';
ALTER TABLE user_groups ADD COLUMN version BIGINT NOT NULL DEFAULT 0;
ALTER TABLE user_groups ADD COLUMN updated_at BIGINT NOT NULL DEFAULT 0;
CREATE INDEX user_groups_by_display_key ON user_groups (display_key, name);
CREATE INDEX user_groups_by_external_id ON user_groups (external_id, name);

-- source names the identity provider whose claims made the membership, or is ''.
ALTER TABLE group_members ADD COLUMN source VARBINARY(64) NOT NULL DEFAULT '';

CREATE TABLE IF NOT EXISTS unlinked_identities (
    user_id VARBINARY(64) NOT NULL,
    digest  VARBINARY(64) NOT NULL,
    PRIMARY KEY (user_id, digest)
) ENGINE=InnoDB;
