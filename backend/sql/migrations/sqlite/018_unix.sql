-- +goose Up

-- gid is 0 for the private group; home and shell are '' for the default.
ALTER TABLE users ADD COLUMN gid INTEGER NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN home TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN shell TEXT NOT NULL DEFAULT '';
CREATE INDEX users_by_gid ON users (gid, name) WHERE gid <> 0;

-- The leader gives the groups that exist their gid, since it must avoid users in LDAP too.
ALTER TABLE user_groups ADD COLUMN gid INTEGER NOT NULL DEFAULT 0;
CREATE INDEX user_groups_by_gid ON user_groups (gid, name);

-- The SSH keys in users.credentials again, so that each has one owner.
CREATE TABLE ssh_keys (
    fingerprint TEXT NOT NULL PRIMARY KEY,
    owner_id    TEXT NOT NULL
) WITHOUT ROWID;

ALTER TABLE ssh_grants ADD COLUMN own_name INTEGER NOT NULL DEFAULT 0;
