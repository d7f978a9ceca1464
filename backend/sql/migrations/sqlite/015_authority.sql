-- +goose Up

ALTER TABLE user_groups ADD COLUMN protected INTEGER NOT NULL DEFAULT 0;

-- SQLite cannot change a table's own UNIQUE constraint, so the table is made anew.
CREATE TABLE new_grants (
    id              TEXT NOT NULL,
    subject_kind    TEXT NOT NULL,
    subject_id      TEXT NOT NULL,
    subject_name    TEXT NOT NULL,
    permission      TEXT NOT NULL,
    tenant          TEXT NOT NULL,
    project_id      TEXT NOT NULL,
    project_slug    TEXT NOT NULL,
    created_at      INTEGER NOT NULL,
    over_group_id   TEXT NOT NULL DEFAULT '',
    over_group_name TEXT NOT NULL DEFAULT '',
    protected       INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (id),
    UNIQUE (subject_id, permission, tenant, project_id, over_group_id)
);
INSERT INTO new_grants (id, subject_kind, subject_id, subject_name, permission, tenant, project_id, project_slug, created_at)
    SELECT id, subject_kind, subject_id, subject_name, permission, tenant, project_id, project_slug, created_at FROM grants;
DROP TABLE grants;
ALTER TABLE new_grants RENAME TO grants;
CREATE INDEX grants_by_permission ON grants (permission, tenant, project_id);
CREATE INDEX grants_by_tenant ON grants (tenant, id);
CREATE INDEX grants_by_project ON grants (project_id, id);
CREATE INDEX grants_by_group ON grants (over_group_id, id);

ALTER TABLE api_keys ADD COLUMN second_factor INTEGER NOT NULL DEFAULT 0;
ALTER TABLE api_keys ADD COLUMN made_by TEXT NOT NULL DEFAULT '';
CREATE INDEX api_keys_by_maker ON api_keys (made_by, id);
-- A user's key counts as made with the second factor, unless the audit log shows that
-- the user's first enrolment came after it. Enrolling clears the mark from now on.
UPDATE api_keys SET second_factor = 1 WHERE subject_kind = 'user' AND created_at >= COALESCE((
    SELECT MIN(a.created_at) FROM audit a WHERE a.username = api_keys.subject_name AND a.user_id = api_keys.subject_id
        AND a.outcome = 'ok' AND a.call_path IN ('user/confirm_otp', 'user/register_passkey')), 0);

ALTER TABLE pki_certificates ADD COLUMN before_factor INTEGER NOT NULL DEFAULT 0;

CREATE TABLE mail_routes (
    source TEXT NOT NULL,
    target TEXT NOT NULL,
    PRIMARY KEY (source, target)
) WITHOUT ROWID;
CREATE INDEX mail_routes_by_target ON mail_routes (target, source);

CREATE TABLE throttle_counts (
    digest                 INTEGER NOT NULL PRIMARY KEY,
    user_id                TEXT NOT NULL,
    failures               INTEGER NOT NULL,
    failed_at              INTEGER NOT NULL,
    reason                 TEXT NOT NULL,
    cleared_through        INTEGER NOT NULL,
    familiar_digests       TEXT NOT NULL,
    blocked_address_digest INTEGER NOT NULL,
    blocked_pair_digest    INTEGER NOT NULL,
    sequence               INTEGER NOT NULL,
    expires_at             INTEGER NOT NULL
);
CREATE INDEX throttle_counts_by_sequence ON throttle_counts (sequence);
CREATE INDEX throttle_counts_by_user ON throttle_counts (user_id, sequence);
CREATE INDEX throttle_counts_by_expiry ON throttle_counts (expires_at);
