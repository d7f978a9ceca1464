-- +goose NO TRANSACTION
-- +goose Up

ALTER TABLE user_groups ADD COLUMN protected BOOLEAN NOT NULL DEFAULT 0;

ALTER TABLE grants ADD COLUMN over_group_id VARBINARY(64) NOT NULL DEFAULT '';
ALTER TABLE grants ADD COLUMN over_group_name VARBINARY(64) NOT NULL DEFAULT '';
ALTER TABLE grants ADD COLUMN protected BOOLEAN NOT NULL DEFAULT 0;
CREATE UNIQUE INDEX grants_by_subject ON grants (subject_id, permission, tenant, project_id, over_group_id);
DROP INDEX subject_id ON grants;
CREATE INDEX grants_by_group ON grants (over_group_id, id);

ALTER TABLE api_keys ADD COLUMN second_factor BOOLEAN NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN made_by VARBINARY(64) NOT NULL DEFAULT '';
CREATE INDEX api_keys_by_maker ON api_keys (made_by, id);
-- A user's key counts as made with the second factor, unless the audit log shows that
-- the user's first enrolment came after it. Enrolling clears the mark from now on.
UPDATE api_keys SET second_factor = 1 WHERE subject_kind = 'user' AND created_at >= COALESCE((
    SELECT MIN(a.created_at) FROM audit a WHERE a.username = api_keys.subject_name AND a.user_id = api_keys.subject_id
        AND a.outcome = 'ok' AND a.call_path IN ('user/confirm_otp', 'user/register_passkey')), 0);

ALTER TABLE pki_certificates ADD COLUMN before_factor BOOLEAN NOT NULL DEFAULT 0;

CREATE TABLE IF NOT EXISTS mail_routes (
    source VARBINARY(320) NOT NULL,
    target VARBINARY(320) NOT NULL,
    PRIMARY KEY (source, target),
    KEY mail_routes_by_target (target, source)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

CREATE TABLE IF NOT EXISTS throttle_counts (
    digest                 BIGINT NOT NULL PRIMARY KEY,
    user_id                VARBINARY(64) NOT NULL,
    failures               BIGINT NOT NULL,
    failed_at              BIGINT NOT NULL,
    reason                 VARBINARY(32) NOT NULL,
    cleared_through        BIGINT NOT NULL,
    familiar_digests       TEXT NOT NULL,
    blocked_address_digest BIGINT NOT NULL,
    blocked_pair_digest    BIGINT NOT NULL,
    `sequence`             BIGINT NOT NULL,
    expires_at             BIGINT NOT NULL,
    KEY throttle_counts_by_sequence (`sequence`),
    KEY throttle_counts_by_user (user_id, `sequence`),
    KEY throttle_counts_by_expiry (expires_at)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
