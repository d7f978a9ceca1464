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

-- The leader fills these for the users that exist, since SQL cannot fold text.
ALTER TABLE users ADD COLUMN search_text TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN sort_display_name TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN sort_last_name TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN second_factor INTEGER NOT NULL DEFAULT 0;
CREATE INDEX users_by_creation ON users (created_at, name);

-- The entry of a new user has no object and is ok, and so is in neither index.
CREATE INDEX audit_by_object ON audit (object) WHERE object <> '';
CREATE INDEX audit_by_outcome ON audit (outcome) WHERE outcome <> 'ok';
