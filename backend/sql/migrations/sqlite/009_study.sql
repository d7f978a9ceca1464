-- +goose Up

CREATE TABLE external_identifiers (
    user_id TEXT NOT NULL,
    type    TEXT NOT NULL,
    tenant  TEXT NOT NULL,
    value   TEXT NOT NULL,
    PRIMARY KEY (user_id, type)
) WITHOUT ROWID;
CREATE UNIQUE INDEX external_identifiers_by_value ON external_identifiers (tenant, type, value);

CREATE TABLE consents (
    id                 TEXT NOT NULL PRIMARY KEY,
    user_id            TEXT NOT NULL,
    subpopulation      TEXT NOT NULL,
    signed_at          INTEGER NOT NULL,
    withdrawn_at       INTEGER NOT NULL,
    name               TEXT NOT NULL,
    birthdate          TEXT NOT NULL,
    consent_created_at INTEGER NOT NULL,
    image_type         TEXT NOT NULL,
    image_bytes        INTEGER NOT NULL
);
CREATE UNIQUE INDEX consents_by_user ON consents (user_id, subpopulation, signed_at);

CREATE TABLE signature_chunks (
    consent_id TEXT NOT NULL,
    position   INTEGER NOT NULL,
    user_id    TEXT NOT NULL,
    data       BLOB NOT NULL,
    PRIMARY KEY (consent_id, position)
);
CREATE INDEX signature_chunks_by_user ON signature_chunks (user_id);
