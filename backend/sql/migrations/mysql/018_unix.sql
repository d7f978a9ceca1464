-- +goose NO TRANSACTION
-- +goose Up

-- gid is 0 for the private group; home and shell are '' for the default.
ALTER TABLE users ADD COLUMN gid BIGINT NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN home VARBINARY(1024) NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN shell VARBINARY(1024) NOT NULL DEFAULT '';
CREATE INDEX users_by_gid ON users (gid, name);

-- The leader gives the groups that exist their gid, since it must avoid users in LDAP too.
ALTER TABLE user_groups ADD COLUMN gid BIGINT NOT NULL DEFAULT 0;
CREATE INDEX user_groups_by_gid ON user_groups (gid, name);

-- The SSH keys in users.credentials again, so that each has one owner.
CREATE TABLE IF NOT EXISTS ssh_keys (
    fingerprint VARBINARY(64) PRIMARY KEY,
    owner_id    VARBINARY(64) NOT NULL
) ENGINE=InnoDB;

ALTER TABLE ssh_grants ADD COLUMN own_name BOOLEAN NOT NULL DEFAULT FALSE;
