-- +goose Up

CREATE TABLE former_names (
    name       TEXT NOT NULL PRIMARY KEY,
    user_id    TEXT NOT NULL,
    username   TEXT NOT NULL,
    taken_at   INTEGER NOT NULL,
    renamed_at INTEGER NOT NULL
);
CREATE INDEX former_names_by_user ON former_names (user_id);
CREATE INDEX former_names_by_username ON former_names (username);

ALTER TABLE events ADD COLUMN account_id TEXT NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN details TEXT NOT NULL DEFAULT '';
