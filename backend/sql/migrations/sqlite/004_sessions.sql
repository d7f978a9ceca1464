-- +goose Up

-- A rowid would keep the order of sign-ins.
CREATE TABLE login_sessions (
    id            TEXT NOT NULL PRIMARY KEY,
    digest        TEXT NOT NULL UNIQUE,
    user_id       TEXT NOT NULL,
    second_factor INTEGER NOT NULL,
    service       TEXT NOT NULL,
    created_at    INTEGER NOT NULL,
    used_at       INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX login_sessions_by_user ON login_sessions (user_id, id);
CREATE INDEX login_sessions_by_creation ON login_sessions (created_at);
CREATE INDEX login_sessions_by_use ON login_sessions (used_at);

CREATE TABLE passkey_challenges (
    digest     TEXT NOT NULL PRIMARY KEY,
    user_id    TEXT NOT NULL,
    expires_at INTEGER NOT NULL
);
CREATE INDEX passkey_challenges_by_user ON passkey_challenges (user_id);
CREATE INDEX passkey_challenges_by_expiry ON passkey_challenges (expires_at);
