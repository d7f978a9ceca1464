-- +goose Up

-- display_key is a digest of display_name in lower case, or '' without one.
ALTER TABLE user_groups ADD COLUMN display_name TEXT NOT NULL DEFAULT '';
ALTER TABLE user_groups ADD COLUMN display_key TEXT NOT NULL DEFAULT '';
ALTER TABLE user_groups ADD COLUMN external_id TEXT NOT NULL DEFAULT '';
ALTER TABLE user_groups ADD COLUMN version INTEGER NOT NULL DEFAULT 0;
ALTER TABLE user_groups ADD COLUMN updated_at INTEGER NOT NULL DEFAULT 0;
CREATE INDEX user_groups_by_display_key ON user_groups (display_key, name);
CREATE INDEX user_groups_by_external_id ON user_groups (external_id, name);

-- source names the identity provider whose claims made the membership, or is ''.
ALTER TABLE group_members ADD COLUMN source TEXT NOT NULL DEFAULT '';

CREATE TABLE unlinked_identities (
    user_id TEXT NOT NULL,
    digest  TEXT NOT NULL,
    PRIMARY KEY (user_id, digest)
) WITHOUT ROWID;
