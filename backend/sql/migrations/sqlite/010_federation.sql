-- +goose Up

CREATE TABLE federated_identities (
    id         TEXT NOT NULL PRIMARY KEY,
    user_id    TEXT NOT NULL,
    tenant     TEXT NOT NULL,
    digest     TEXT NOT NULL,
    provider   TEXT NOT NULL,
    issuer     TEXT NOT NULL,
    subject    TEXT NOT NULL,
    created_at INTEGER NOT NULL
);
CREATE UNIQUE INDEX federated_identities_by_digest ON federated_identities (tenant, digest);
CREATE INDEX federated_identities_by_user ON federated_identities (user_id, id);

-- A rowid would keep the order of sign-ins.
CREATE TABLE spent_assertions (
    digest     TEXT NOT NULL PRIMARY KEY,
    expires_at INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX spent_assertions_by_expiry ON spent_assertions (expires_at);
