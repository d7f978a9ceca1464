-- +goose Up
CREATE INDEX audit_by_time ON audit (created_at);
CREATE INDEX audit_by_actor ON audit (actor);
CREATE INDEX audit_by_call ON audit (call_path);

CREATE INDEX users_by_expiry ON users (expires_at) WHERE expires_at > 0;

ALTER TABLE jobs ADD COLUMN urgent INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN dated_at INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN behind INTEGER NOT NULL DEFAULT 0;
UPDATE jobs SET dated_at = created_at WHERE dated_at = 0;
UPDATE jobs SET behind = 1 WHERE behind = 0 AND lane <> '' AND status = 'pending'
    AND id NOT IN (SELECT id FROM (SELECT MIN(id) AS id FROM jobs WHERE status = 'pending' GROUP BY kind, lane) firsts);
CREATE INDEX jobs_due ON jobs (kind, status, behind, urgent, run_at, id);
CREATE INDEX jobs_by_date ON jobs (dated_at);
CREATE INDEX jobs_by_status ON jobs (status, id);

CREATE INDEX acme_accounts_by_profile ON acme_accounts (profile);
CREATE INDEX ssh_grants_by_group_name ON ssh_grants (group_name, id);
