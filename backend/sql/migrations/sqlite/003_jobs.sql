-- +goose Up

CREATE TABLE jobs (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    kind         TEXT NOT NULL,
    lane         TEXT NOT NULL,
    user_id      TEXT NOT NULL,
    payload      TEXT NOT NULL,
    secret       TEXT NOT NULL,
    status       TEXT NOT NULL,
    attempts     INTEGER NOT NULL,
    last_error   TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    run_at       INTEGER NOT NULL,
    leased_by    TEXT NOT NULL,
    leased_until INTEGER NOT NULL
);
CREATE INDEX jobs_in_line ON jobs (kind, status, lane, id);
CREATE INDEX jobs_by_user ON jobs (user_id);
