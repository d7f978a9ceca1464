-- +goose Up

CREATE TABLE bulks (
    id          TEXT NOT NULL PRIMARY KEY,
    starter     TEXT NOT NULL,
    action      TEXT NOT NULL,
    expires_at  INTEGER NOT NULL,
    status      TEXT NOT NULL,
    stop_reason TEXT NOT NULL,
    total       INTEGER NOT NULL,
    changed     INTEGER NOT NULL,
    unchanged   INTEGER NOT NULL,
    failed      INTEGER NOT NULL,
    failures    TEXT NOT NULL,
    created_at  INTEGER NOT NULL,
    finished_at INTEGER NOT NULL
);
CREATE INDEX bulks_by_starter ON bulks (starter, id);
CREATE INDEX bulks_by_finish ON bulks (finished_at);

CREATE TABLE deletions (
    user_id    TEXT NOT NULL PRIMARY KEY,
    created_at INTEGER NOT NULL,
    due_at     INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX deletions_by_date ON deletions (due_at, user_id);

ALTER TABLE login_sessions ADD COLUMN browser TEXT NOT NULL DEFAULT '';
ALTER TABLE login_sessions ADD COLUMN os TEXT NOT NULL DEFAULT '';
ALTER TABLE login_sessions ADD COLUMN mobile INTEGER NOT NULL DEFAULT 0;
