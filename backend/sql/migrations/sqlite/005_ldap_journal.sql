-- +goose Up

CREATE TABLE ldap_journal (
    id         TEXT NOT NULL PRIMARY KEY,
    created_at INTEGER NOT NULL,
    committed  INTEGER NOT NULL,
    undo_data  TEXT NOT NULL
);
